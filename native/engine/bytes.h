#pragma once

#include <cstddef>
#include <span>

namespace procward {

// A growing buffer: on the heap while small, then in pages of its own, which grow without a copy.
class Bytes {
 public:
  Bytes() = default;
  explicit Bytes(std::span<const char> content) { append(content); }
  Bytes(Bytes&& other) noexcept { swap(other); }
  Bytes& operator=(Bytes&& other) noexcept {
    swap(other);
    return *this;
  }
  Bytes(const Bytes&) = delete;
  Bytes& operator=(const Bytes&) = delete;
  ~Bytes();

  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool paged() const { return capacity_ > kLargestOnHeap; }

  void append(std::span<const char> content);
  void dropFront(std::size_t length) noexcept;

  // Room for at least `length` more bytes. Appending what was put at its start copies nothing.
  std::span<char> room(std::size_t length);

 private:
  static constexpr std::size_t kLargestOnHeap = std::size_t{1} << 20;

  void swap(Bytes& other) noexcept;

  char* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace procward
