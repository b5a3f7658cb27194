#include "posix/before_exec/syscall_linux.h"

namespace procward {

long rawSyscall(long number, long a, long b, long c, long d, long e, long f) noexcept {
  return inlineSyscall(number, a, b, c, d, e, f);
}

// The child comes back from the call on a stack with no frame to return to, so it calls `enter` from here.
long rawClone([[maybe_unused]] int flags, [[maybe_unused]] void* stackTop, [[maybe_unused]] pid_t* storedId,
              [[maybe_unused]] int (*enter)(void*), [[maybe_unused]] void* argument) noexcept {
#if defined(__x86_64__)
  long result = SYS_clone;
  register void* r12 __asm__("r12") = argument;
  __asm__ volatile(
      "syscall\n test %%rax, %%rax\n jnz 1f\n"
      "xor %%ebp, %%ebp\n mov %%r12, %%rdi\n call *%%rbx\n ud2\n"
      "1:"
      : "+a"(result)
      : "D"(static_cast<long>(flags)), "S"(stackTop), "d"(storedId), "b"(enter), "r"(r12)
      : "rcx", "r11", "cc", "memory");
  return result;
#elif defined(__aarch64__)
  register long x0 __asm__("x0") = flags;
  register void* x1 __asm__("x1") = stackTop;
  register pid_t* x2 __asm__("x2") = storedId;
  register int (*x5)(void*) __asm__("x5") = enter;
  register void* x6 __asm__("x6") = argument;
  register long x8 __asm__("x8") = SYS_clone;
  __asm__ volatile(
      "svc #0\n cbnz x0, 1f\n"
      "mov x29, xzr\n mov x0, x6\n blr x5\n brk #0\n"
      "1:"
      : "+r"(x0)
      : "r"(x1), "r"(x2), "r"(x5), "r"(x6), "r"(x8)
      : "cc", "memory");
  return x0;
#elif defined(__arm__)
  register long r0 __asm__("r0") = flags;
  register void* r1 __asm__("r1") = stackTop;
  register pid_t* r2 __asm__("r2") = storedId;
  register long r4 __asm__("r4") = SYS_clone;
  register int (*r5)(void*) __asm__("r5") = enter;
  register void* r6 __asm__("r6") = argument;
  __asm__ volatile(
      "mov ip, r7\n mov r7, r4\n svc #0\n cmp r0, #0\n bne 1f\n"
      "mov r0, r6\n blx r5\n"
      "1: mov r7, ip"
      : "+r"(r0)
      : "r"(r1), "r"(r2), "r"(r4), "r"(r5), "r"(r6)
      : "ip", "cc", "memory");
  return r0;
#else
  return -ENOSYS;
#endif
}

}  // namespace procward
