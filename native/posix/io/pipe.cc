#include "core/pipe.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>

#include "posix/system/errors.h"

namespace procward {

const bool kPipesCanBePolled = true;

bool makeNonBlocking(int descriptor) noexcept {
  int on = 1;
  return ioctl(descriptor, FIONBIO, &on) == 0;
}

std::size_t bytesWaiting(int descriptor) noexcept {
  int count = 0;
  return ioctl(descriptor, FIONREAD, &count) == 0 && count > 0 ? static_cast<std::size_t>(count) : 0;
}

// Each write may leave half of a page empty. Where the size is unknown, as for a terminal, one page is
// assumed.
bool mayBeFull([[maybe_unused]] int descriptor, std::size_t waiting) noexcept {
  int capacity = 4096;
#ifdef F_GETPIPE_SZ
  capacity = std::max(capacity, fcntl(descriptor, F_GETPIPE_SZ));
#endif
  return waiting >= static_cast<std::size_t>(capacity) / 2;
}

std::optional<std::size_t> readWaiting(int descriptor, std::span<char> into) noexcept {
  const ssize_t length = retryInterrupted([&] { return read(descriptor, into.data(), into.size()); });
  if (length >= 0) return static_cast<std::size_t>(length);
  return errno == EIO ? std::optional<std::size_t>(0) : std::nullopt;
}

void shutDownWriting(int descriptor) noexcept {
  shutdown(descriptor, SHUT_WR);
}

}  // namespace procward
