#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "engine/bytes.h"

namespace procward {

struct CaptureLimits {
  struct Ends {
    std::size_t head = 0;
    std::size_t tail = 0;
  };

  std::size_t maxBuffer = 0;
  std::optional<Ends> keep;  // Takes the place of maxBuffer.
};

struct Captured {
  Bytes bytes;
  std::uint64_t omitted = 0;  // Left out between the head and the tail.
  bool overflowed = false;
};

// The bytes of one output that are kept for the result.
class Capture {
 public:
  explicit Capture(CaptureLimits limits) : limits_(limits) {}

  [[nodiscard]] std::size_t size() const { return kept_.bytes.size() + tail_.size(); }
  [[nodiscard]] bool overflowed() const { return kept_.overflowed; }

  // Where to read to, so that append() need not copy. Empty unless the capture is large.
  std::span<char> room() noexcept;

  // Returns the bytes that are within maxBuffer. Throws if there is no memory for them.
  std::span<const char> append(std::span<const char> bytes);

  Captured finish() noexcept;

 private:
  void appendToTail(std::span<const char> bytes, std::size_t most);
  void trimTail(std::size_t most) noexcept;

  CaptureLimits limits_;
  Captured kept_;
  Bytes tail_;
};

}  // namespace procward
