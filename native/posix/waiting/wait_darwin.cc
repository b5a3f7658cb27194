// macOS has no process descriptors, so children are watched through SIGCHLD and known by id.
#include <sys/wait.h>
#include <unistd.h>

#include "core/poller.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"
#include "posix/system/process_table.h"

namespace procward {
namespace {

Usage collectUsage(pid_t zombie) {
  rusage counters{};
  // wait4() fails, and leaves the zombie, if the kernel had no room to keep the counters.
  if (wait4(zombie, nullptr, WNOHANG, &counters) != zombie) waitpid(zombie, nullptr, WNOHANG);
  const auto toMs = [](const timeval& time) {
    return static_cast<double>(time.tv_sec) * 1e3 + static_cast<double>(time.tv_usec) / 1e3;
  };
  Usage usage{toMs(counters.ru_utime), toMs(counters.ru_stime)};
  usage.maxRssBytes = static_cast<double>(counters.ru_maxrss);  // macOS counts it in bytes.
  usage.minorFaults = static_cast<double>(counters.ru_minflt);
  usage.majorFaults = static_cast<double>(counters.ru_majflt);
  usage.voluntarySwitches = static_cast<double>(counters.ru_nvcsw);
  usage.involuntarySwitches = static_cast<double>(counters.ru_nivcsw);
  return usage;
}

// A debugger that attaches to a child becomes its parent, and waitid() gives us ECHILD until the debugger
// detaches or has collected the exit. The kernel then hands the child back, perhaps just before we look here.
bool isStillOurChild(pid_t pid) noexcept {
  try {
    const auto process = readProcess(pid);
    return process && (process->parentBeforeDebugger == getpid() || process->parent == getpid());
  } catch (...) {
    return true;  // We cannot tell for now. The periodic review will ask again.
  }
}

}  // namespace

bool pidfdUsable() {
  return false;
}

Descriptor openPidfd(pid_t /*pid*/) {
  return {};
}

int signalPidfd(int /*pidfd*/, int /*signal*/) {
  errno = ENOSYS;
  return -1;
}

ExitStatus recallStatus(int /*pidfd*/) {
  return {};
}

// waitid() gives no usage and wait4() always reaps, so the first looks and the second takes.
int waitForChild(pid_t pid, int /*pidfd*/, int options, siginfo_t& info, Usage* usage) {
  info = {};  // waitid() leaves it untouched when there is nothing to report.
  const int asked = options | WNOHANG | (usage != nullptr ? WNOWAIT : 0);
  if (retryInterrupted([&] { return waitid(P_PID, static_cast<id_t>(pid), &info, asked); }) != 0) {
    if (errno != ECHILD) return -1;
    if (isStillOurChild(pid)) return 0;
    errno = ECHILD;
    return -1;
  }
  // For a continued child the kernel gives the id of whoever sent SIGCONT, or none.
  if (info.si_code == CLD_CONTINUED) info.si_pid = pid;
  const bool ended = info.si_code == CLD_EXITED || info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED;
  if (usage != nullptr && ended)
    *usage = (options & WNOWAIT) != 0 ? readUsage(pid).value_or(Usage{}) : collectUsage(pid);
  return 0;
}

std::unique_ptr<Poller> createPoller() {
  return nullptr;
}

}  // namespace procward
