#include "core/pages.h"

#include <cstdint>
#include <cstring>

#include "windows/system/win32.h"

namespace procward {
namespace {

bool isReservedUpTo(char* block, std::size_t size, std::size_t newSize) noexcept {
  MEMORY_BASIC_INFORMATION rest{};
  return VirtualQuery(block + size, &rest, sizeof rest) != 0 && rest.AllocationBase == block &&
         rest.RegionSize >= newSize - size;
}

// Windows cannot move pages, so a block reserves addresses to grow into. They cost no memory.
char* reserveFor(std::size_t size) noexcept {
  constexpr std::size_t kHeadroom = sizeof(void*) >= 8 ? 64 : 1;
  void* block = size <= SIZE_MAX / kHeadroom
                    ? VirtualAlloc(nullptr, size * kHeadroom, MEM_RESERVE, PAGE_NOACCESS)
                    : nullptr;
  return static_cast<char*>(block != nullptr ? block
                                             : VirtualAlloc(nullptr, size, MEM_RESERVE, PAGE_NOACCESS));
}

}  // namespace

char* growPages(char* block, std::size_t size, std::size_t newSize) noexcept {
  if (block != nullptr && isReservedUpTo(block, size, newSize)) {
    return VirtualAlloc(block + size, newSize - size, MEM_COMMIT, PAGE_READWRITE) != nullptr ? block
                                                                                             : nullptr;
  }
  char* grown = reserveFor(newSize);
  if (grown == nullptr) return nullptr;
  if (VirtualAlloc(grown, newSize, MEM_COMMIT, PAGE_READWRITE) == nullptr) {
    freePages(grown, newSize);
    return nullptr;
  }
  if (block != nullptr) {
    std::memcpy(grown, block, size);
    freePages(block, size);
  }
  return grown;
}

void freePages(char* block, std::size_t /*size*/) noexcept {
  VirtualFree(block, 0, MEM_RELEASE);
}

}  // namespace procward
