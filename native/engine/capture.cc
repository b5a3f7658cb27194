#include "engine/capture.h"

#include <algorithm>
#include <utility>

#include "engine/persist.h"

namespace procward {

std::span<char> Capture::room() noexcept {
  constexpr std::size_t kReadBytes = std::size_t{1} << 20;
  Bytes& bytes = kept_.bytes;
  if (limits_.keep || !bytes.paged() || limits_.maxBuffer - bytes.size() < kReadBytes) return {};
  try {
    const auto room = bytes.room(kReadBytes).first(kReadBytes);
    // A huge page is cleared at its first touch. Inside read(), that would hold the pipe's lock and the
    // writer.
    room.back() = 0;
    return room;
  } catch (const std::bad_alloc&) {
    return {};  // append() reports it, unless the few bytes that come do fit.
  }
}

std::span<const char> Capture::append(std::span<const char> bytes) {
  const std::size_t limit = limits_.keep ? limits_.keep->head : limits_.maxBuffer;
  const auto fitting = bytes.first(std::min(bytes.size(), limit - kept_.bytes.size()));
  kept_.bytes.append(fitting);
  if (limits_.keep) {
    appendToTail(bytes.subspan(fitting.size()), limits_.keep->tail);
    return bytes;
  }
  kept_.overflowed = kept_.overflowed || fitting.size() < bytes.size();
  return fitting;
}

// The tail may grow to twice its length before it is trimmed, so that each byte is moved at most once.
void Capture::appendToTail(std::span<const char> bytes, std::size_t most) {
  if (bytes.size() >= most) {
    trimTail(0);
    kept_.omitted += bytes.size() - most;
    bytes = bytes.last(most);
  }
  tail_.append(bytes);
  if (tail_.size() / 2 > most) trimTail(most);
}

void Capture::trimTail(std::size_t most) noexcept {
  const std::size_t excess = tail_.size() - std::min(tail_.size(), most);
  tail_.dropFront(excess);
  kept_.omitted += excess;
}

Captured Capture::finish() noexcept {
  if (limits_.keep) {
    trimTail(limits_.keep->tail);
    persist([this] { kept_.bytes.append({tail_.data(), tail_.size()}); });
  }
  return std::move(kept_);
}

}  // namespace procward
