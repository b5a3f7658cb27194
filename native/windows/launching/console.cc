#include "windows/launching/console.h"

#include <winternl.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <vector>

namespace procward {
namespace {

// Held while we are attached to a child's console, so that no launch mistakes that console for ours.
std::mutex& visitMutex() {
  static auto* mutex = new std::mutex;
  return *mutex;
}

bool hostHasConsole() {
  const std::lock_guard lock(visitMutex());
  DWORD first = 0;
  return GetConsoleProcessList(&first, 1) != 0;
}

bool isOnThisConsole(DWORD pid) {
  std::vector<DWORD> pids(64);
  for (;;) {
    const DWORD count = GetConsoleProcessList(pids.data(), static_cast<DWORD>(pids.size()));
    const bool fitted = count <= pids.size();
    pids.resize(count);
    if (fitted) return std::ranges::find(pids, pid) != pids.end();
  }
}

// Attaches a process that has no console to a child's, for one call.
class Visit {
 public:
  explicit Visit(DWORD pid) {
    std::ranges::transform(kStandard, saved_.begin(), [](DWORD which) { return GetStdHandle(which); });
    attached_ =
        AttachConsole(pid) != FALSE;  // This fails if we already have a console, and we never leave ours.
  }
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;
  ~Visit() {
    if (!attached_) return;
    FreeConsole();
    for (std::size_t i = 0; i < kStandard.size(); ++i) SetStdHandle(kStandard[i], saved_[i]);
  }

  explicit operator bool() const { return attached_; }

 private:
  static constexpr std::array<DWORD, 3> kStandard = {STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE};

  std::array<HANDLE, 3> saved_{};
  bool attached_ = false;
};

// No API reads this setting. It is the low bit of the ConsoleFlags in the process parameters, which
// winternl.h declares as the second of its reserved pointers.
bool hostIgnoresCtrlC() {
  const RTL_USER_PROCESS_PARAMETERS* parameters = NtCurrentTeb()->ProcessEnvironmentBlock->ProcessParameters;
  return (reinterpret_cast<std::uintptr_t>(parameters->Reserved2[1]) & 1) != 0;
}

BOOL WINAPI swallowCtrlC(DWORD event) {
  return event == CTRL_C_EVENT ? TRUE : FALSE;
}

std::mutex& ctrlCMutex() {
  static auto* mutex = new std::mutex;
  return *mutex;
}

}  // namespace

CtrlCForChildren::CtrlCForChildren() : lock_(ctrlCMutex()) {
  if (hostIgnoresCtrlC() && SetConsoleCtrlHandler(swallowCtrlC, TRUE)) {
    SetConsoleCtrlHandler(nullptr, FALSE);
  } else {
    lock_.unlock();
  }
}

CtrlCForChildren::~CtrlCForChildren() {
  if (!lock_.owns_lock()) return;
  SetConsoleCtrlHandler(nullptr, TRUE);
  SetConsoleCtrlHandler(swallowCtrlC, FALSE);
}

ConsolePlan planConsole(const LaunchSpec& spec, bool inGroup) {
  const std::string& wanted = spec.windows.console;
  const bool hide = spec.windows.hide.value_or(false);
  const bool show = !spec.windows.hide.value_or(true);
  // These two get no new process group, because that would make them ignore Ctrl-C.
  if (spec.terminal) return {0, hide, BreakRoute::None, true};
  if (wanted == "new") return {CREATE_NEW_CONSOLE, hide, BreakRoute::None, true};
  if (wanted == "none" || (wanted.empty() && spec.detached && show))
    return {DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP, hide, BreakRoute::None};
  if ((wanted == "inherit" || !spec.detached) && hostHasConsole()) {
    // As on POSIX, a child stays within reach of the user's Ctrl-C unless it is in a group or detached.
    if (!inGroup && !spec.detached) return {0, hide, BreakRoute::None};
    return {CREATE_NEW_PROCESS_GROUP, hide, BreakRoute::OurConsole};
  }
  if (show) return {CREATE_NEW_CONSOLE, false, BreakRoute::None};
  // The child gets a console without a window. With no console, each console program that it ran would open
  // one.
  return {CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP, hide, BreakRoute::ItsConsole};
}

bool sendBreak(DWORD leader, BreakRoute route) {
  if (route == BreakRoute::None) return false;
  const std::lock_guard lock(visitMutex());
  // If the target is not attached to the console, the event may go to every process that is, including us.
  const auto send = [leader] {
    return isOnThisConsole(leader) && GenerateConsoleCtrlEvent(CTRL_BREAK_EVENT, leader);
  };
  if (route == BreakRoute::OurConsole) return send();
  const Visit visit(leader);
  return visit && send();
}

}  // namespace procward
