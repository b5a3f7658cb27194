#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "core/launch.h"
#include "engine/bytes.h"
#include "engine/handle.h"
#include "engine/mailbox.h"

namespace procward {

// The bits are shared with lib/binding/protocol.ts.
struct ChannelMode {
  static constexpr unsigned kWrite = 1;    // We write to it.
  static constexpr unsigned kStream = 2;   // We read it and pass on chunks, as far as credit allows.
  static constexpr unsigned kKeep = 4;     // We read it and keep the bytes for the result.
  static constexpr unsigned kAwaited = 8;  // It is read from the start, and the job waits for its end.
  static constexpr unsigned kRaw = 16;     // Not a channel: JavaScript gets the descriptor.
  // The job's end leaves it open, since JavaScript may still write to it or pass its number on.
  static constexpr unsigned kLasting = 64;
};

// Our end of one pipe, socket or terminal. Monitor thread only, except where it says otherwise.
class Channel {
 public:
  // `onChange` runs when reading ends, the limit is passed or the channel closes. It may not destroy the
  // channel.
  Channel(ParentEnd end, unsigned mode, std::size_t limit, Address address, std::function<void()> onChange);

  [[nodiscard]] int target() const { return target_; }
  [[nodiscard]] int descriptor() const { return number_; }
  [[nodiscard]] bool open() const { return number_ >= 0; }
  [[nodiscard]] bool awaited() const { return reading_ && has(ChannelMode::kAwaited); }
  [[nodiscard]] bool overflowed() const { return overflowed_; }
  [[nodiscard]] const std::optional<SystemError>& error() const { return error_; }
  Bytes takeKept() { return std::move(kept_); }

  // In place of begin() or before it, on any one thread, for a channel that only keeps. They call nobody.
  enum class Progress : std::uint8_t { Waiting, Ended, Full };
  Progress readEarly() noexcept;
  void closeEarly() noexcept;

  void begin() noexcept;
  void grant(std::size_t credit) noexcept;
  void write(const std::shared_ptr<Bytes>& bytes, bool acknowledge) noexcept;
  void endWriting() noexcept;
  void close() noexcept;
  void closeIfIdle() noexcept;

  // Reads ahead of the loop, if it only keeps, in case its end is waiting.
  void catchUp() noexcept;

  // Delivers what is in the pipe and ends the reading. True if a writer still holds it: what that writes
  // later is thrown away, so that it gets no SIGPIPE.
  bool cutOff() noexcept;

  // Nobody is listening any more: ends the writing, and throws away what arrives.
  void abandon() noexcept;

 private:
  struct WriteRequest;

  [[nodiscard]] bool has(unsigned bit) const { return (mode_ & bit) != 0; }
  uv_stream_t* stream();
  void updateReading() noexcept;
  std::span<char> readBuffer() noexcept;
  void onRead(std::ptrdiff_t result, const char* data) noexcept;
  bool readRemainder() noexcept;
  void accept(std::span<const char> bytes) noexcept;
  void onWritten(const WriteRequest& request, std::optional<SystemError> error) noexcept;
  void finishWriting() noexcept;
  void endReading(std::optional<SystemError> error) noexcept;

  int target_;
  int number_;
  Descriptor unopened_;  // Until first use, so that it can be handed to another child untouched.
  LoopHandle<uv_pipe_t> pipe_;
  unsigned mode_;
  std::size_t limit_;
  Address address_;
  std::function<void()> onChange_;
  Bytes kept_;
  std::optional<SystemError> error_;
  std::int64_t credit_ = 0;
  std::size_t moved_ = 0;
  std::size_t writesInFlight_ = 0;
  bool reading_;
  bool writing_;
  bool discarding_ = false;
  bool readStarted_ = false;
  bool endRequested_ = false;
  bool cutShort_ = false;  // A write has failed on our side.
  bool overflowed_ = false;
};

}  // namespace procward
