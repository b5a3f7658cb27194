#include "windows/launching/priority.h"

namespace procward {

DWORD priorityClassOf(const LaunchSpec& spec) {
  const std::string& name = spec.windows.priority;
  if (name == "idle") return IDLE_PRIORITY_CLASS;
  if (name == "below-normal") return BELOW_NORMAL_PRIORITY_CLASS;
  if (name == "normal") return NORMAL_PRIORITY_CLASS;
  if (name == "above-normal") return ABOVE_NORMAL_PRIORITY_CLASS;
  if (name == "high") return HIGH_PRIORITY_CLASS;
  if (name == "realtime") return REALTIME_PRIORITY_CLASS;
  if (!spec.posix.nice) return 0;
  // Each value of Node's os.constants.priority maps to its own class, but none maps to real-time.
  const int nice = *spec.posix.nice;
  if (nice >= UV_PRIORITY_LOW) return IDLE_PRIORITY_CLASS;
  if (nice > 0) return BELOW_NORMAL_PRIORITY_CLASS;
  if (nice == 0) return NORMAL_PRIORITY_CLASS;
  return nice >= UV_PRIORITY_ABOVE_NORMAL ? ABOVE_NORMAL_PRIORITY_CLASS : HIGH_PRIORITY_CLASS;
}

// Windows passes on only the two classes below the normal one.
DWORD inheritedPriorityClass() noexcept {
  const DWORD own = GetPriorityClass(GetCurrentProcess());
  return own == IDLE_PRIORITY_CLASS || own == BELOW_NORMAL_PRIORITY_CLASS ? own : NORMAL_PRIORITY_CLASS;
}

}  // namespace procward
