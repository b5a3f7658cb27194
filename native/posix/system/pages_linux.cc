#include <sys/mman.h>

#include "core/pages.h"

namespace procward {

// Page faults are most of the cost of a large capture, and a huge page takes one for 512 ordinary ones.
char* growPages(char* block, std::size_t size, std::size_t newSize) noexcept {
  void* grown = block == nullptr
                    ? mmap(nullptr, newSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                    : mremap(block, size, newSize, MREMAP_MAYMOVE);
  if (grown == MAP_FAILED) return nullptr;
  madvise(grown, newSize, MADV_HUGEPAGE);
  return static_cast<char*>(grown);
}

void freePages(char* block, std::size_t size) noexcept {
  munmap(block, size);
}

}  // namespace procward
