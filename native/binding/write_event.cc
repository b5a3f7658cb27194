#include "binding/write_event.h"

#include <initializer_list>
#include <memory>
#include <utility>

#include "binding/values.h"
#include "engine/persist.h"

namespace procward {
namespace {

using Values = std::initializer_list<napi_value>;

Napi::Value tuple(Napi::Env env, Values values) {
  auto array = Napi::Array::New(env, values.size());
  std::uint32_t index = 0;
  for (napi_value value : values) array.Set(index++, value);
  return array;
}

template <typename Number>
Napi::Value number(Napi::Env env, Number value) {
  return Napi::Number::New(env, static_cast<double>(value));
}

template <typename Number>
Napi::Value number(Napi::Env env, const std::optional<Number>& value) {
  return value ? number(env, *value) : env.Null();
}

// Not a Napi::String, which node-addon-api would copy into a std::string on its way into an object.
Napi::Value word(Napi::Env env, const std::string& text) {
  return Napi::String::New(env, text);
}

Napi::Value optionalError(Napi::Env env, const std::optional<SystemError>& error) {
  return error ? writeError(env, *error) : env.Null();
}

class PayloadWriter {
 public:
  PayloadWriter(Napi::Env env, bool share) : env_(env), share_(share) {}

  Napi::Value operator()(Started& started) const { return writeStarted(env_, started); }
  Napi::Value operator()(Failed& failed) const { return writeError(env_, failed.error); }
  Napi::Value operator()(PauseChanged& change) const { return Napi::Boolean::New(env_, change.paused); }
  Napi::Value operator()(Exited& exit) const { return writeExit(env_, exit); }
  Napi::Value operator()(StopFailed& failed) const { return writeError(env_, failed.error); }
  Napi::Value operator()(Emptied& emptied) const {
    return tuple(env_, {optionalError(env_, emptied.error), Napi::Boolean::New(env_, emptied.closed)});
  }

  Napi::Value operator()(Done& done) const {
    const Napi::Value output = captured(done.output, done.error);
    const Napi::Value errors = captured(done.errors, done.error);
    const unsigned flags = (done.timedOut ? DoneFlag::kTimedOut : 0) |
                           (done.stopped ? DoneFlag::kStopped : 0) |
                           (done.truncated ? DoneFlag::kTruncated : 0) | (done.idle ? DoneFlag::kIdle : 0) |
                           (done.interrupted ? DoneFlag::kInterrupted : 0);
    return tuple(env_, {number(env_, done.pid), writeExit(env_, done.exit), number(env_, flags), output,
                        errors, optionalError(env_, done.error)});
  }

  // Null if there is nothing to tell. Sets `error` if the bytes cannot be handed over.
  Napi::Value captured(Captured& output, std::optional<SystemError>& error) const {
    if (output.bytes.size() == 0 && output.omitted == 0 && !output.overflowed) return env_.Null();
    try {
      return tuple(env_, {buffer(output.bytes), number(env_, output.omitted),
                          Napi::Boolean::New(env_, output.overflowed)});
    } catch (const Napi::Error&) {
      error = persist(
          [] { return SystemError{"ENOMEM", 0, "", "read", {}, "the output does not fit in a Buffer"}; });
      return env_.Null();
    }
  }

 private:
  Napi::Value buffer(Bytes& bytes) const {
    if (share_ && bytes.paged()) {
      using Share = std::shared_ptr<Bytes>;
      const Share owner = persist([&] { return std::make_shared<Bytes>(std::move(bytes)); });
      auto hint = persist([&] { return std::make_unique<Share>(owner); });
      const auto release = [](napi_env, void*, void* share) { delete static_cast<Share*>(share); };
      napi_value shared = nullptr;
      const napi_status status =
          napi_create_external_buffer(env_, owner->size(), owner->data(), release, hint.get(), &shared);
      // Past Electron's refusal, Node calls the finalizer after some failures and not after others, such as
      // in a worker that is being terminated. So the pages are taken back, and at worst an empty hint is
      // lost.
      const bool refused = status == napi_no_external_buffers_allowed;
      if (!refused) static_cast<void>(hint.release());
      if (status == napi_ok) return {env_, shared};
      bytes = std::move(*owner);
      if (!refused) throw Napi::Error::New(env_);
    }
    return Napi::Buffer<char>::Copy(env_, bytes.data(), bytes.size());
  }

  Napi::Env env_;
  bool share_;
};

}  // namespace

// Allocates nothing outside JavaScript's heap, since it also reports that memory has run out.
Napi::Value writeError(Napi::Env env, const SystemError& error) {
  auto object = Napi::Object::New(env);
  object["code"] = word(env, error.code);
  object["number"] = error.number;
  object["syscall"] = word(env, error.syscall);
  object["step"] = word(env, error.step);
  object["path"] = fromText(env, error.path);
  object["reason"] = word(env, error.reason);
  return object;
}

Napi::Value writeUsage(Napi::Env env, const Usage& usage) {
  return tuple(env, {number(env, usage.userMs), number(env, usage.systemMs), number(env, usage.maxRssBytes),
                     number(env, usage.minorFaults), number(env, usage.majorFaults),
                     number(env, usage.voluntarySwitches), number(env, usage.involuntarySwitches),
                     number(env, usage.rssBytes), number(env, usage.peakMemoryBytes),
                     number(env, usage.outOfMemoryKills)});
}

Napi::Value writeExit(Napi::Env env, const Exited& exit) {
  const ExitStatus& status = exit.status;
  return tuple(env, {number(env, status.code), number(env, status.signal),
                     Napi::Boolean::New(env, status.coreDumped), number(env, exit.durationMs),
                     writeUsage(env, status.usage), Napi::Boolean::New(env, status.outOfMemory)});
}

Napi::Value writeStarted(Napi::Env env, Started& started) {
  auto descriptors = Napi::Object::New(env);
  for (const PipeEnd& end : started.ends) descriptors.Set(number(env, end.target()), end.descriptor());
  const auto written = tuple(env, {number(env, started.pid), descriptors});
  for (PipeEnd& end : started.ends) {
    if (end.mode.has(PipeMode::kRaw)) end.release();
  }
  return written;
}

Napi::Value writeEvent(Napi::Env env, Event& event, bool share) {
  return tuple(env, {number(env, event.id), number(env, event.payload.index()),
                     std::visit(PayloadWriter(env, share), event.payload)});
}

Napi::Value writeStreamEnd(Napi::Env env, Captured& captured, std::optional<SystemError>& error, bool share) {
  const Napi::Value output = PayloadWriter(env, share).captured(captured, error);
  return tuple(env, {output, optionalError(env, error)});
}

}  // namespace procward
