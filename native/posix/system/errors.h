#pragma once

#include <cerrno>
#include <string>

#include "core/error.h"

namespace procward {

// Builds the error for an errno value. The reason defaults to the system's own description.
SystemError systemError(int number, const char* syscall, const char* step, Text path = {},
                        std::string reason = {});

// Throws the error in errno. Takes nothing that allocates, since that could change errno first.
[[noreturn]] void throwErrno(const char* syscall, const char* step, const char* path = "");

// Whether an errno value tells of a shortage that may pass, and not of something that this system lacks.
inline bool isShortage(int number) {
  return number == EAGAIN || number == EMFILE || number == ENFILE || number == ENOMEM || number == ENOSPC;
}

template <typename Call>
auto retryInterrupted(Call call) {
  for (;;) {
    const auto result = call();
    if (result != -1 || errno != EINTR) return result;
  }
}

}  // namespace procward
