#pragma once

#include <cerrno>
#include <type_traits>

#include "posix/system/syscalls_linux.h"

namespace procward {

// Makes a system call without the C library, and returns the result or a negated errno.
//
// A host can replace any function of the C library, and its replacement would run here on the host's live
// memory. Electron's close(), for one, crashes on a descriptor that Chromium owns. The library's own wrappers
// are unsafe too: its set*id() functions signal every thread that they find in memory, which are the
// parent's.
long rawSyscall(long number, long a, long b, long c, long d, long e, long f) noexcept;

template <typename T>
[[gnu::always_inline]] inline long toSyscallWord(T value) noexcept {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<long>(value);
  } else {
    return static_cast<long>(value);
  }
}

// rawSyscall() with arguments of any integer or pointer type, repeated after EINTR.
template <typename A = long, typename B = long, typename C = long, typename D = long, typename E = long>
long callKernel(long number, A a = 0, B b = 0, C c = 0, D d = 0, E e = 0) noexcept {
  for (;;) {
    const long result = rawSyscall(number, toSyscallWord(a), toSyscallWord(b), toSyscallWord(c),
                                   toSyscallWord(d), toSyscallWord(e), 0);
    if (result != -EINTR) return result;
  }
}

}  // namespace procward
