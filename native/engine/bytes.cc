#include "engine/bytes.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include "core/pages.h"

namespace procward {

Bytes::~Bytes() {
  if (paged()) {
    freePages(data_, capacity_);
  } else {
    std::free(data_);
  }
}

void Bytes::swap(Bytes& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  std::swap(capacity_, other.capacity_);
}

void Bytes::append(std::span<const char> content) {
  if (content.empty()) return;
  char* end = room(content.size()).data();
  if (end != content.data()) std::memcpy(end, content.data(), content.size());
  size_ += content.size();
}

void Bytes::dropFront(std::size_t length) noexcept {
  if (length == 0) return;
  size_ -= length;
  std::memmove(data_, data_ + length, size_);
}

std::span<char> Bytes::room(std::size_t length) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (capacity_ - size_ < length) {
    std::size_t capacity = std::max(size_ + length, capacity_ * 2);
    char* grown = nullptr;
    if (capacity <= kLargestOnHeap) {
      grown = static_cast<char*>(std::realloc(data_, capacity));
    } else {
      capacity = (capacity + kHugePage - 1) / kHugePage * kHugePage;
      grown = paged() ? growPages(data_, capacity_, capacity) : growPages(nullptr, 0, capacity);
      if (grown != nullptr && !paged()) {
        std::copy_n(data_, size_, grown);
        std::free(data_);
      }
    }
    if (grown == nullptr) throw std::bad_alloc();
    data_ = grown;
    capacity_ = capacity;
  }
  return {data_ + size_, capacity_ - size_};
}

}  // namespace procward
