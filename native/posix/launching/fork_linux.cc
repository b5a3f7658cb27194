#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <mutex>

#include "posix/before_exec/setup.h"
#include "posix/containment/keeper_linux.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"
#include "posix/system/syscalls_linux.h"

namespace procward {
namespace {

// When a child that shares our memory changes its user or group, the kernel marks that memory, and so us, as
// not dumpable. The mark protects us while such a child exists, and is taken back after the last one. It
// stays if this process has changed its own ids meanwhile, since the kernel then set it for our sake too.
class DumpableGuard {
 public:
  explicit DumpableGuard(bool needed) : needed_(needed) {
    if (!needed_) return;
    const std::lock_guard lock(mutex);
    if (holders++ != 0) return;
    originalIds = currentIds();
    original = prctl(PR_GET_DUMPABLE);
  }
  DumpableGuard(const DumpableGuard&) = delete;
  DumpableGuard& operator=(const DumpableGuard&) = delete;
  ~DumpableGuard() {
    if (!needed_) return;
    const int saved = errno;
    const std::lock_guard lock(mutex);
    if (--holders == 0 && currentIds() == originalIds) prctl(PR_SET_DUMPABLE, original, 0, 0, 0);
    errno = saved;
  }

 private:
  static inline std::mutex mutex;
  static inline int holders = 0;
  static inline long original = 0;
  static inline Ids originalIds{};
  bool needed_;
};

int enterChild(void* fork) {
  runChild(*static_cast<Fork*>(fork));
}

struct CloneArguments {
  std::uint64_t flags, pidfd, childTid, parentTid, exitSignal, stack, stackSize, tls, setTid, setTidSize,
      cgroup;
};

// No C library wraps clone3, and syscall() cannot be used: the child comes back on a stack with no frame to
// return to. Gives the pid or a negated errno.
long clone3([[maybe_unused]] CloneArguments& arguments, [[maybe_unused]] Fork& fork) {
#if defined(__x86_64__)
  long result = kSysClone3;
  __asm__ volatile(
      "syscall\n test %%rax, %%rax\n jnz 1f\n"
      "xor %%ebp, %%ebp\n mov %%rdx, %%rdi\n call *%%rbx\n ud2\n"
      "1:"
      : "+a"(result)
      : "D"(&arguments), "S"(sizeof arguments), "d"(&fork), "b"(&enterChild)
      : "rcx", "r11", "cc", "memory");
  return result;
#elif defined(__aarch64__)
  register long x0 __asm__("x0") = reinterpret_cast<long>(&arguments);
  register long x1 __asm__("x1") = sizeof arguments;
  register Fork* x2 __asm__("x2") = &fork;
  register int (*x3)(void*) __asm__("x3") = &enterChild;
  register long x8 __asm__("x8") = kSysClone3;
  __asm__ volatile(
      "svc #0\n cbnz x0, 1f\n"
      "mov x29, xzr\n mov x0, x2\n blr x3\n brk #0\n"
      "1:"
      : "+r"(x0)
      : "r"(x1), "r"(x2), "r"(x3), "r"(x8)
      : "cc", "memory");
  return x0;
#else
  return -ENOSYS;
#endif
}

}  // namespace

// This works like vfork(): the child runs in our memory, on a part of our stack, and this thread sleeps until
// it execs.
pid_t forkChild(Fork& fork, Descriptor& pidfd) {
  constexpr std::size_t kStackBytes = std::size_t{32} << 10;
  alignas(16) std::array<char, kStackBytes> stack;
  const ExecPlan& plan = fork.plan;
  const bool wantsPidfd = pidfdUsable();
  fork.hasCloseRange = closeRangeUsable();
  // A child that shares the descriptor table copies only its low part, where a fork would copy all of it.
  fork.sharesDescriptors = fork.hasCloseRange && !fork.plain;
  const int flags = CLONE_VM | CLONE_VFORK | (fork.sharesDescriptors ? CLONE_FILES : 0) |
                    (wantsPidfd && !fork.plain ? kClonePidfd : 0);
  // Starting in the cgroup is many times faster than moving there. It fails for a cgroup that was ever
  // killed, as explained below.
  fork.inCgroup = plan.cgroup >= 0 && !plan.cgroupWasKilled && !fork.plain;

  const DumpableGuard guard(plan.setup->uid || plan.setup->gid);
  if (plan.keeper != nullptr) return plan.keeper->launch(fork, stack.data() + stack.size());
  int number = -1;
  pid_t pid = -1;
  if (fork.inCgroup) {
    CloneArguments arguments{};
    arguments.flags = static_cast<std::uint64_t>(flags) | kCloneIntoCgroup;
    arguments.pidfd = reinterpret_cast<std::uintptr_t>(&number);
    arguments.exitSignal = SIGCHLD;
    arguments.stack = reinterpret_cast<std::uintptr_t>(stack.data());
    arguments.stackSize = stack.size();
    arguments.cgroup = static_cast<std::uint64_t>(plan.cgroup);
    const long result = clone3(arguments, fork);
    // Linux compares how often cgroup.kill was used on our cgroup and on the child's, and takes any
    // difference for a kill that raced with the fork. Such a child has run nothing, so it can be started
    // again, plainly.
    if (result > 0 && !fork.childRan.load(std::memory_order_relaxed)) {
      const Descriptor unused(number);
      retryInterrupted([&] { return waitpid(static_cast<pid_t>(result), nullptr, 0); });
      errno = ECANCELED;
      return -1;
    }
    if (result < 0) errno = static_cast<int>(-result);
    pid = result < 0 ? -1 : static_cast<pid_t>(result);
  } else {
    pid = clone(enterChild, stack.data() + stack.size(), flags | SIGCHLD, &fork, &number);
  }
  if (pid == -1) return -1;
  pidfd = number >= 0 ? Descriptor(number) : openPidfd(pid);
  return pid;
}

}  // namespace procward
