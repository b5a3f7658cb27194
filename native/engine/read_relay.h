#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/pipe.h"
#include "core/pipe_share.h"

namespace procward {

// A quicker way to read much from a pipe. read() copies while it holds the pipe's lock, so the reader and the
// writer take turns. A relay first moves the pages to a pipe of its own, and copies from there while the
// writer goes on. It holds no data between two calls.
class ReadRelay {
 public:
  // Null if descriptors or the budget for pipes are short. The budget thus limits the number of relays.
  static std::unique_ptr<ReadRelay> open() noexcept;

  // As readThrough().
  [[nodiscard]] std::size_t read(int source, std::span<char> into) const {
    return readThrough(source, pipe_, into);
  }

 private:
  Pipe pipe_;
  std::unique_ptr<PipeShare> share_;
};

}  // namespace procward
