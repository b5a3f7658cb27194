// Runs macOS's waitForChild() on any system, against a made-up process table. The process that it asks about
// is not our child, so the real waitid() gives ECHILD, as it does on macOS once a debugger has attached.
#include <cstdio>
#include <new>

#include "posix/waiting/wait_darwin.cc"

namespace procward {
namespace {

std::optional<ProcessInfo> entry;
bool tableFails = false;

void report(const char* situation, std::optional<ProcessInfo> listed) {
  entry = listed;
  siginfo_t info{};
  const int result = waitForChild(getppid(), -1, WEXITED, info, nullptr);
  const char* verdict = "unclear";
  if (result == 0 && info.si_pid == 0) verdict = "running";
  if (result == -1 && errno == ECHILD) verdict = "gone";
  std::printf("%s: %s\n", situation, verdict);
}

}  // namespace

std::optional<ProcessInfo> readProcess(pid_t /*pid*/) {
  errno = 0;
  if (tableFails) throw std::bad_alloc();
  return entry;
}

std::optional<Usage> readUsage(pid_t /*pid*/) {
  return std::nullopt;
}

void Descriptor::closeNumber(int /*number*/) noexcept {}

}  // namespace procward

int main() {
  using procward::ProcessInfo, procward::report;
  const pid_t other = getpid() + 1;
  report("adopted by a debugger", ProcessInfo{.parent = other, .parentBeforeDebugger = getpid()});
  report("just handed back", ProcessInfo{.parent = getpid()});
  report("reaped", std::nullopt);
  report("id reused by a stranger", ProcessInfo{.parent = other});
  procward::tableFails = true;
  report("table unreadable for now", std::nullopt);
}
