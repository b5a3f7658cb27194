#include "binding/loop_watch.h"

#include <uv.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "engine/persist.h"

namespace procward {
namespace {

// The loops that have a watch. The list is never destroyed, since a worker can outlast exit()'s destructors.
struct Loops {
  std::mutex mutex;
  std::vector<uv_loop_t*> watched;
};

Loops& loops() {
  static auto* all = new Loops;
  return *all;
}

// Once `poll` is open, only its close callback may delete this object.
struct LoopWatch {
  napi_env env;
  std::function<bool()> onReadable;
  napi_ref listener = nullptr;
  napi_async_cleanup_hook_handle cleanup = nullptr;
  uv_poll_t poll{};

  void notify() const noexcept {
    napi_handle_scope scope = nullptr;
    if (napi_open_handle_scope(env, &scope) != napi_ok) return;
    callListener(env, listener, {}, false);
    napi_close_handle_scope(env, scope);
  }

  // A worker's loop must have no handle left when it closes. The cleanup hook makes the context wait, so it
  // is removed only after the handle has closed.
  void close() noexcept {
    {
      const std::lock_guard lock(loops().mutex);
      std::erase(loops().watched, poll.loop);
    }
    if (listener != nullptr) napi_delete_reference(env, listener);
    uv_close(reinterpret_cast<uv_handle_t*>(&poll), [](uv_handle_t* handle) {
      const std::unique_ptr<LoopWatch> watch(static_cast<LoopWatch*>(handle->data));
      if (watch->cleanup != nullptr) napi_remove_async_cleanup_hook(watch->cleanup);
    });
  }
};

}  // namespace

// This is plain Node-API, since nothing here may throw into the loop. In a context that is ending, the call
// just fails.
void callListener(napi_env env, napi_ref listener, std::span<const napi_value> arguments,
                  bool insideJavaScript) noexcept {
  napi_value function = nullptr;
  if (napi_get_reference_value(env, listener, &function) != napi_ok) return;
  if (insideJavaScript) {
    napi_call_function(env, function, function, arguments.size(), arguments.data(), nullptr);
    return;
  }
  napi_make_callback(env, nullptr, function, function, arguments.size(), arguments.data(), nullptr);
  napi_value thrown = nullptr;
  bool threw = false;
  if (napi_is_exception_pending(env, &threw) == napi_ok && threw &&
      napi_get_and_clear_last_exception(env, &thrown) == napi_ok)
    napi_fatal_exception(env, thrown);
}

bool watchOnLoop(int descriptor, std::function<bool()> onReadable, Napi::Function listener) {
  napi_env env = listener.Env();
  auto owned = std::make_unique<LoopWatch>(LoopWatch{env, std::move(onReadable)});
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) != napi_ok || uv_poll_init(loop, &owned->poll, descriptor) != 0)
    return false;
  LoopWatch* watch = owned.release();
  persist([loop] {
    const std::lock_guard lock(loops().mutex);
    loops().watched.push_back(loop);
  });
  watch->poll.data = watch;
  uv_unref(reinterpret_cast<uv_handle_t*>(&watch->poll));
  const auto onEvent = [](uv_poll_t* handle, int, int) {
    const auto& self = *static_cast<LoopWatch*>(handle->data);
    if (self.onReadable()) self.notify();
  };
  const auto onContextEnd = [](napi_async_cleanup_hook_handle, void* data) {
    static_cast<LoopWatch*>(data)->close();
  };
  const bool watching = napi_create_reference(env, listener, 1, &watch->listener) == napi_ok &&
                        uv_poll_start(&watch->poll, UV_READABLE, onEvent) == 0 &&
                        napi_add_async_cleanup_hook(env, onContextEnd, watch, &watch->cleanup) == napi_ok;
  if (!watching) watch->close();
  return watching;
}

bool loopHasWatch(Napi::Env env) {
  uv_loop_t* loop = nullptr;
  napi_get_uv_event_loop(env, &loop);
  const std::lock_guard lock(loops().mutex);
  return std::ranges::find(loops().watched, loop) != loops().watched.end();
}

}  // namespace procward
