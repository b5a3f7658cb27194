#pragma once

#include <cstddef>

namespace procward {

// Large captures take memory straight from the system, so that a block can grow without its bytes being
// copied or touched.

// Like realloc: `block` may be null, and on failure the result is null and `block` stays valid.
char* growPages(char* block, std::size_t size, std::size_t newSize) noexcept;
void freePages(char* block, std::size_t size) noexcept;

}  // namespace procward
