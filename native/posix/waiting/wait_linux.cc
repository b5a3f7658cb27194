#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "posix/system/calls.h"
#include "posix/system/errors.h"
#include "posix/system/settings.h"
#include "posix/system/syscalls_linux.h"

namespace procward {
namespace {

double toMs(const timeval& time) {
  return static_cast<double>(time.tv_sec) * 1e3 + static_cast<double>(time.tv_usec) / 1e3;
}

Usage toUsage(const rusage& from) {
  constexpr double kKibibyte = 1024;
  return {toMs(from.ru_utime),
          toMs(from.ru_stime),
          0,
          static_cast<double>(from.ru_maxrss) * kKibibyte,
          static_cast<double>(from.ru_minflt),
          static_cast<double>(from.ru_majflt),
          static_cast<double>(from.ru_nvcsw),
          static_cast<double>(from.ru_nivcsw)};
}

}  // namespace

// All three calls must work. They came in three kernel releases, and sandboxes list them one by one.
bool pidfdUsable() {
  enum Answer : std::uint8_t { kUnknown, kYes, kNo };
  static std::atomic<Answer> answer = kUnknown;
  if (answer != kUnknown) return answer == kYes;
  if (settings().sigchld) return false;
  const Descriptor self(static_cast<int>(syscall(kSysPidfdOpen, getpid(), 0)));
  // A shortage says nothing about the system, so it is asked again next time.
  if (!self && (errno == EMFILE || errno == ENFILE || errno == ENOMEM)) return false;
  siginfo_t info{};
  const bool works = self && signalPidfd(self.get(), 0) == 0 &&
                     waitForChild(0, self.get(), WEXITED, info, nullptr) != 0 && errno == ECHILD;
  answer = works ? kYes : kNo;
  return works;
}

Descriptor openPidfd(pid_t pid) {
  return Descriptor(pidfdUsable() ? static_cast<int>(syscall(kSysPidfdOpen, pid, 0)) : -1);
}

int signalPidfd(int pidfd, int signal) {
  return static_cast<int>(syscall(kSysPidfdSendSignal, pidfd, signal, nullptr, 0));
}

// This is PIDFD_GET_INFO with PIDFD_INFO_EXIT, which came with Linux 6.15.
ExitStatus recallStatus(int pidfd) {
  struct PidfdInfo {
    std::uint64_t mask;
    std::uint64_t cgroup;
    std::array<std::uint32_t, 11> ids;
    std::int32_t waitStatus;
  };
  constexpr std::uint64_t kExit = 1U << 3;
  PidfdInfo info{kExit, 0, {}, 0};
  if (syscall(SYS_ioctl, pidfd, _IOWR(0xFF, 11, PidfdInfo), &info) != 0 || (info.mask & kExit) == 0)
    return {};
  if (WIFEXITED(info.waitStatus)) return {WEXITSTATUS(info.waitStatus), std::nullopt, false, {}};
  return {std::nullopt, WTERMSIG(info.waitStatus), WCOREDUMP(info.waitStatus) != 0, {}};
}

// The system call, unlike its wrapper, also gives the usage.
int waitForChild(pid_t pid, int pidfd, int options, siginfo_t& info, Usage* usage) {
  rusage counters{};
  const int type = pidfd >= 0 ? kIdTypePidfd : static_cast<int>(P_PID);
  const auto result = retryInterrupted([&] {
    return syscall(SYS_waitid, type, pidfd >= 0 ? pidfd : pid, &info, options | WNOHANG,
                   usage != nullptr ? &counters : nullptr);
  });
  if (usage != nullptr) *usage = toUsage(counters);
  return static_cast<int>(result);
}

}  // namespace procward
