#include <mach/mach.h>
#include <sys/mman.h>

#include <cstring>

#include "core/pages.h"

namespace procward {

// There is no mremap(), but vm_copy() hands the pages over as copy-on-write, without touching them.
char* growPages(char* block, std::size_t size, std::size_t newSize) noexcept {
  void* grown = mmap(nullptr, newSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (grown == MAP_FAILED) return nullptr;
  if (block != nullptr) {
    const kern_return_t result = vm_copy(mach_task_self(), reinterpret_cast<vm_address_t>(block), size,
                                         reinterpret_cast<vm_address_t>(grown));
    if (result != KERN_SUCCESS) std::memcpy(grown, block, size);
    freePages(block, size);
  }
  return static_cast<char*>(grown);
}

void freePages(char* block, std::size_t size) noexcept {
  munmap(block, size);
}

}  // namespace procward
