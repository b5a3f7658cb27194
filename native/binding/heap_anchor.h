#pragma once

#include <cstddef>
#include <cstdlib>
#include <functional>
#include <memory>

namespace procward {

// A garbage collection frees many megabytes of a busy stream's Buffers at once. If they lay at the top of the
// heap, glibc returns their pages to the kernel, and the next Buffers fault them all in again. An anchor is
// an unused block above those Buffers, which keeps their pages in the heap for as long as the stream lasts.
class HeapAnchor {
 public:
  void stayAbove(const void* buffer) noexcept {
    if (std::less<const void*>()(buffer, block_.get())) return;
    // This is too large for most gaps in the heap, and too small to get a mapping of its own.
    constexpr std::size_t kBytes = std::size_t{120} << 10;
    Block other(std::malloc(kBytes));
    if (other > block_) block_.swap(other);
  }

  void lift() noexcept { block_.reset(); }

 private:
  struct Free {
    void operator()(void* block) const noexcept { std::free(block); }
  };
  using Block = std::unique_ptr<void, Free>;

  Block block_;
};

}  // namespace procward
