#pragma once

#include <uv.h>

#include <cstddef>
#include <functional>
#include <memory>

#include "core/descriptor.h"
#include "engine/bytes.h"
#include "engine/handle.h"

namespace procward {

// Bytes that wait for room in a pipe, on systems where a pipe can be polled. A request of uv_write() would
// keep the loop alive for as long as the child does not read, and only the loop could move it on.
class PendingWrite {
 public:
  // Calls `onWritable` whenever the pipe has room or has lost its reader. Null, with `bytes` untouched, if
  // the pipe cannot be polled. `loop` is held until libuv has let go of the poll.
  static std::unique_ptr<PendingWrite> start(const std::shared_ptr<uv_loop_t>& loop, int descriptor,
                                             Bytes& bytes, std::function<void()> onWritable);
  PendingWrite() = default;
  PendingWrite(const PendingWrite&) = delete;
  PendingWrite& operator=(const PendingWrite&) = delete;
  ~PendingWrite();

  [[nodiscard]] std::span<const char> rest() const {
    return {bytes_.data() + written_, bytes_.size() - written_};
  }
  void advance(std::size_t count) { written_ += count; }

 private:
  struct Poll;

  Descriptor copy_;  // libuv allows one handle for each descriptor, and the pipe's own has one.
  Poll* poll_ = nullptr;
  Bytes bytes_;
  std::size_t written_ = 0;
};

}  // namespace procward
