#include "core/pipe.h"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "posix/system/errors.h"

namespace procward {

bool makeNonBlocking(int descriptor) noexcept {
  int on = 1;
  return ioctl(descriptor, FIONBIO, &on) == 0;
}

std::size_t bytesWaiting(int descriptor) noexcept {
  int count = 0;
  return ioctl(descriptor, FIONREAD, &count) == 0 && count > 0 ? static_cast<std::size_t>(count) : 0;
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
