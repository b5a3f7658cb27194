#include "engine/channel.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/pipe.h"
#include "engine/monitor.h"

namespace procward {
namespace {

constexpr std::size_t kChunk = std::size_t{64} << 10;
constexpr std::size_t kBulk = std::size_t{1} << 20;

// The credit that an awaited stream starts with; lib/binding/protocol.ts has the same number.
constexpr std::int64_t kWindow = std::int64_t{256} << 10;

// One for all channels, since only the monitor thread reads.
std::span<char> scratch() {
  static std::array<char, kChunk> buffer;
  return buffer;
}

uv_buf_t toBuffer(std::span<char> bytes) {
  return uv_buf_init(bytes.data(), static_cast<unsigned>(bytes.size()));
}

// A child has the right to stop reading. Pipes, sockets, terminals and Windows each have their word for it.
bool meansReaderHasGone(const SystemError& error) {
  constexpr std::array kCodes{"EPIPE", "ECONNRESET", "ENOTCONN", "EIO", "EOF", "EAGAIN", "ECANCELED"};
  return std::ranges::any_of(kCodes, [&](const char* code) { return error.code == code; });
}

}  // namespace

struct Channel::WriteRequest {
  uv_write_t request;
  std::shared_ptr<Bytes> bytes;
  bool acknowledge;
};

Channel::Channel(ParentEnd end, unsigned mode, std::size_t limit, Address address,
                 std::function<void()> onChange)
    : target_(end.target),
      number_(end.descriptor.get()),
      unopened_(std::move(end.descriptor)),
      mode_(mode),
      limit_(limit),
      address_(std::move(address)),
      onChange_(std::move(onChange)),
      reading_(has(ChannelMode::kStream | ChannelMode::kKeep)),
      writing_(has(ChannelMode::kWrite)) {}

uv_stream_t* Channel::stream() {
  if (!pipe_) {
    auto pipe = openHandle<uv_pipe_t>(
        this, [](uv_pipe_t* handle) { return uv_pipe_init(Monitor::loop(), handle, 0); });
    if (const int status = uv_pipe_open(pipe.get(), number_); status != 0) {
      throw loopError(status, "uv_pipe_open", "pipe");
    }
    unopened_.release();
    pipe_ = std::move(pipe);
  }
  return reinterpret_cast<uv_stream_t*>(pipe_.get());
}

// Only a little, since this is the thread that runs JavaScript, and never up to the limit.
Channel::Progress Channel::readEarly() noexcept {
  std::array<char, kChunk / 8> block;  // Filled by the read.
  while (kept_.size() + block.size() <= std::min(limit_, kChunk)) {
    const auto length = readWaiting(number_, block);
    if (!length) return Progress::Waiting;
    if (*length == 0) return Progress::Ended;
    persist([&] { kept_.append(std::span(block).first(*length)); });
  }
  return Progress::Full;
}

void Channel::closeEarly() noexcept {
  number_ = -1;
  reading_ = false;
  unopened_.reset();
}

void Channel::begin() noexcept {
  if (has(ChannelMode::kAwaited)) grant(kWindow);
}

void Channel::grant(std::size_t credit) noexcept {
  credit_ += static_cast<std::int64_t>(credit);
  updateReading();
}

void Channel::updateReading() noexcept {
  const bool wanted = discarding_ || (reading_ && (credit_ > 0 || !has(ChannelMode::kStream)));
  if (!open() || wanted == readStarted_) return;
  readStarted_ = wanted;
  const auto provide = [](uv_handle_t* handle, std::size_t, uv_buf_t* buffer) {
    *buffer = toBuffer(static_cast<Channel*>(handle->data)->readBuffer());
  };
  const auto receive = [](uv_stream_t* handle, ssize_t result, const uv_buf_t* buffer) {
    if (handle->data != nullptr) static_cast<Channel*>(handle->data)->onRead(result, buffer->base);
  };
  try {
    const int status = wanted ? uv_read_start(stream(), provide, receive) : uv_read_stop(stream());
    if (status != 0) onRead(status, nullptr);
  } catch (...) {
    endReading(currentError());
    close();
  }
}

std::span<char> Channel::readBuffer() noexcept {
  if (!reading_ || !kept_.paged() || limit_ - kept_.size() < kBulk) return scratch();
  try {
    const auto room = kept_.room(kBulk).first(kBulk);
    // A huge page is cleared at its first touch. Inside read(), that would hold the pipe's lock and the
    // writer.
    room.back() = 0;
    return room;
  } catch (const std::bad_alloc&) {
    return scratch();  // accept() reports it, unless the few bytes that come do fit.
  }
}

void Channel::onRead(std::ptrdiff_t result, const char* data) noexcept {
  if (result > 0 && reading_) accept({data, static_cast<std::size_t>(result)});
  if (result >= 0) return updateReading();
  // After a short read and a hang-up, libuv infers the end without reading it, and passes no buffer. But a
  // terminal, or a pipe in packet mode, gives short reads while it still holds more.
  if (result == UV_EOF && data == nullptr) readRemainder();
  // A terminal reports that its last user has gone as EIO, and a socket with unread data as ECONNRESET.
  const bool plainEnd = result == UV_EOF || result == UV_EIO || result == UV_ECONNRESET;
  discarding_ = false;
  endReading(plainEnd ? std::nullopt : std::optional(loopError(static_cast<int>(result), "read", "read")));
  closeIfIdle();
}

void Channel::accept(std::span<const char> bytes) noexcept {
  if (moved_ < kBulk && (moved_ += bytes.size()) >= kBulk && has(ChannelMode::kKeep)) widenPipe(number_);
  try {
    if (has(ChannelMode::kKeep)) {
      overflowed_ = bytes.size() > limit_ - kept_.size();
      if (overflowed_) bytes = bytes.first(limit_ - kept_.size());
      if (bytes.data() == scratch().data()) {
        kept_.append(bytes);
      } else {
        kept_.grow(bytes.size());
      }
    }
    if (has(ChannelMode::kStream) && !bytes.empty()) {
      credit_ -= static_cast<std::int64_t>(bytes.size());
      address_.post(Chunk{target_, Bytes(bytes)});
    }
    discarding_ = overflowed_;
    if (overflowed_) endReading(std::nullopt);
  } catch (...) {
    discarding_ = true;
    endReading(currentError());
  }
}

void Channel::endReading(std::optional<SystemError> error) noexcept {
  if (!std::exchange(reading_, false)) return;
  if (has(ChannelMode::kAwaited)) error_ = std::exchange(error, std::nullopt);
  if (has(ChannelMode::kStream)) address_.post(Ended{target_, std::move(error)});
  onChange_();
}

// Whatever the credit. True if it came to the end of the data.
bool Channel::readRemainder() noexcept {
  // Bounded, since a descendant may refill the pipe as fast as we empty it. The margin is for a terminal,
  // which holds more than it admits to.
  std::size_t budget = 2 * kChunk;
  for (std::size_t taken = 0; reading_ && taken < budget;) {
    const auto length = readWaiting(number_, scratch());
    if (!length || *length == 0) return length.has_value();
    if (taken == 0) budget += bytesWaiting(number_);
    taken += *length;
    accept(scratch().first(*length));
  }
  return false;
}

void Channel::catchUp() noexcept {
  if (awaited() && !has(ChannelMode::kStream) && readRemainder()) onRead(UV_EOF, scratch().data());
}

bool Channel::cutOff() noexcept {
  if (!reading_) return false;
  if (readRemainder()) {
    onRead(UV_EOF, scratch().data());
    return false;
  }
  const bool held = reading_;
  discarding_ = true;
  endReading(std::nullopt);
  updateReading();
  return held;
}

void Channel::write(const std::shared_ptr<Bytes>& bytes, bool acknowledge) noexcept {
  auto request = persist([&] {
    return std::make_unique<WriteRequest>(WriteRequest{{}, bytes, acknowledge});
  });
  request->request.data = request.get();
  ++writesInFlight_;
  const auto complete = [](uv_write_t* finished, int status) {
    const std::unique_ptr<WriteRequest> owned(static_cast<WriteRequest*>(finished->data));
    if (auto* channel = static_cast<Channel*>(finished->handle->data)) {
      channel->onWritten(*owned,
                         status == 0 ? std::nullopt : std::optional(loopError(status, "write", "write")));
    }
  };
  try {
    if (!writing_) throw loopError(UV_EPIPE, "write", "write");
    if (bytes->size() >= kBulk) widenPipe(number_);
    // A libuv buffer's length has 32 bits.
    constexpr std::size_t kLargestBuffer = std::size_t{1} << 30;
    std::vector<uv_buf_t> buffers;
    std::span<char> rest(bytes->data(), bytes->size());
    do {
      buffers.push_back(toBuffer(rest.first(std::min(rest.size(), kLargestBuffer))));
      rest = rest.subspan(buffers.back().len);
    } while (!rest.empty());
    const int status = uv_write(&request->request, stream(), buffers.data(),
                                static_cast<unsigned>(buffers.size()), complete);
    if (status != 0) throw loopError(status, "write", "write");
    static_cast<void>(request.release());  // Now `complete` owns it.
  } catch (...) {
    onWritten(*request, currentError());
  }
}

void Channel::onWritten(const WriteRequest& request, std::optional<SystemError> error) noexcept {
  --writesInFlight_;
  const bool readerHasGone = error && meansReaderHasGone(*error);
  if (readerHasGone) error = loopError(UV_EPIPE, "write", "write");
  cutShort_ = cutShort_ || (error && !readerHasGone);
  if (request.acknowledge) {
    address_.post(Written{target_, request.bytes->size(), std::move(error)});
  } else if (error && !readerHasGone) {
    error_ = std::move(error);
    onChange_();
  }
  if (writesInFlight_ == 0 && (endRequested_ || readerHasGone)) finishWriting();
}

void Channel::endWriting() noexcept {
  endRequested_ = true;
  if (writesInFlight_ == 0) finishWriting();
}

void Channel::finishWriting() noexcept {
  // A child must not take half its input for the whole, so that pipe stays open until the child is stopped.
  if (cutShort_ || !std::exchange(writing_, false)) return;
  if (reading_ || discarding_) shutDownWriting(number_);
  closeIfIdle();
}

void Channel::abandon() noexcept {
  if (std::exchange(reading_, false)) discarding_ = true;
  kept_ = Bytes();
  cutShort_ = false;
  updateReading();
  endWriting();
  closeIfIdle();
}

void Channel::closeIfIdle() noexcept {
  if (!reading_ && !discarding_ && !writing_) close();
}

void Channel::close() noexcept {
  if (!open()) return;
  number_ = -1;
  reading_ = writing_ = discarding_ = false;
  pipe_.reset();
  unopened_.reset();
  onChange_();
}

}  // namespace procward
