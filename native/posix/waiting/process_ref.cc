#include "posix/waiting/process_ref.h"

#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <utility>

#include "posix/containment/signals.h"
#include "posix/system/calls.h"

namespace procward {
namespace {

bool hasEnded(int pidfd) {
  pollfd process{pidfd, POLLIN, 0};
  const int ready = retryInterrupted([&] { return poll(&process, 1, 0); });
  if (ready < 0) throwErrno("poll", "inspect");
  return ready == 1;
}

}  // namespace

std::optional<ProcessRef> ProcessRef::open(pid_t pid, bool holdPidfd) {
  // The descriptor comes first: if its process is still there after the read, the read was of that process.
  Descriptor pidfd = holdPidfd ? openPidfd(pid) : Descriptor();
  const auto info = readProcess(pid);
  if (pidfd ? hasEnded(pidfd.get()) : !info || info->state == RunState::Ended) return std::nullopt;
  return ProcessRef(pid, std::move(pidfd), info.value_or(ProcessInfo{}));
}

bool ProcessRef::alive() const {
  return pidfd_ ? !hasEnded(pidfd_.get()) : reread().has_value();
}

std::optional<ProcessInfo> ProcessRef::reread() const {
  const auto info = readProcess(pid_);
  if (!info || info->startTime != info_.startTime || info->state == RunState::Ended) return std::nullopt;
  return pidfd_ && hasEnded(pidfd_.get()) ? std::nullopt : info;
}

Delivery ProcessRef::signal(int signal) const {
  const Descriptor passing = pidfd_ ? Descriptor() : openPidfd(pid_);
  if (!alive()) return Delivery::Gone;
  const int pidfd = pidfd_ ? pidfd_.get() : passing.get();
  if (pidfd >= 0) {
    const int result = signalPidfd(pidfd, toSystemSignal(signal));
    if (result == 0 || errno == ESRCH) return toDelivery(result);
  }
  return toDelivery(kill(pid_, toSystemSignal(signal)));
}

std::optional<pid_t> ProcessRef::reapIfAdopted() const noexcept {
  try {
    const auto info = readProcess(pid_);
    if (!info || info->startTime != info_.startTime) return std::nullopt;
    if (info->parent != getpid()) return info->parent;
    siginfo_t ignored{};
    waitForChild(pid_, pidfd_.get(), WEXITED, ignored, nullptr);
  } catch (...) {  // It stays a zombie, as any other orphan of pid 1 would.
  }
  return std::nullopt;
}

// The process table has the status until the process is reaped. After that, only a pidfd can have it.
ExitStatus ProcessRef::status() const {
  const auto info = readProcess(pid_);
  if (!info || info->startTime != info_.startTime || !info->waitStatus)
    return pidfd_ ? recallStatus(pidfd_.get()) : ExitStatus{};
  int status = *info->waitStatus;  // macOS's macros take its address.
  if (WIFEXITED(status)) return {WEXITSTATUS(status), std::nullopt, false, {}};
  return {std::nullopt, WTERMSIG(status), WCOREDUMP(status) != 0, {}};
}

}  // namespace procward
