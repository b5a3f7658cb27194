#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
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

// The body of rawSyscall(), for code that must not depend on another object file.
[[gnu::always_inline]] inline long inlineSyscall(long number, long a, long b, long c, long d, long e,
                                                 long f) noexcept {
#if defined(__x86_64__)
  register long r10 __asm__("r10") = d;
  register long r8 __asm__("r8") = e;
  register long r9 __asm__("r9") = f;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "cc", "memory");
  return number;
#elif defined(__aarch64__)
  register long x0 __asm__("x0") = a;
  register long x1 __asm__("x1") = b;
  register long x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = d;
  register long x4 __asm__("x4") = e;
  register long x5 __asm__("x5") = f;
  register long x8 __asm__("x8") = number;
  __asm__ volatile("svc #0"
                   : "+r"(x0)
                   : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
                   : "cc", "memory");
  return x0;
#elif defined(__arm__)
  // The call's number goes in r7, which Thumb code may use as its frame pointer, so it is saved by hand.
  register long r0 __asm__("r0") = a;
  register long r1 __asm__("r1") = b;
  register long r2 __asm__("r2") = c;
  register long r3 __asm__("r3") = d;
  register long r4 __asm__("r4") = e;
  register long r5 __asm__("r5") = f;
  register long r6 __asm__("r6") = number;
  __asm__ volatile("mov ip, r7\n mov r7, r6\n svc #0\n mov r7, ip"
                   : "+r"(r0)
                   : "r"(r1), "r"(r2), "r"(r3), "r"(r4), "r"(r5), "r"(r6)
                   : "ip", "cc", "memory");
  return r0;
#else
  // Other architectures depend on this one function of the C library.
  const long result = syscall(number, a, b, c, d, e, f);
  return result == -1 ? -errno : result;
#endif
}

// Works as the C library's clone(), except that `enter` must not return. Returns the id or a negated errno,
// which is ENOSYS on architectures other than x64, arm64 and 32-bit ARM.
long rawClone(int flags, void* stackTop, pid_t* storedId, int (*enter)(void*), void* argument) noexcept;

// The record that getdents64 returns. Not every C library declares it.
struct DirectoryEntry {
  std::uint64_t inode;
  std::int64_t offset;
  std::uint16_t length;
  std::uint8_t type;
  char nameStart;
};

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
