#pragma once

#include <cstdint>
#include <mutex>

#include "core/spec.h"
#include "windows/system/win32.h"

namespace procward {

// How to send CTRL_BREAK to a child and not to us. That is possible only if it leads a console process group.
enum class BreakRoute : std::uint8_t { None, OurConsole, ItsConsole };

struct ConsolePlan {
  DWORD creationFlags = 0;
  bool hideWindow = false;
  BreakRoute route = BreakRoute::None;
  bool enablesCtrlC = false;  // The child has a console of its own that someone can type into.
};

ConsolePlan planConsole(const LaunchSpec& spec, bool inGroup);

// A child inherits whether its parent ignores Ctrl-C, as every process started with CREATE_NEW_PROCESS_GROUP
// does, and no creation flag turns Ctrl-C back on. While this object lives, the host ignores Ctrl-C through a
// handler instead, which children do not inherit.
class CtrlCForChildren {
 public:
  CtrlCForChildren();
  CtrlCForChildren(const CtrlCForChildren&) = delete;
  CtrlCForChildren& operator=(const CtrlCForChildren&) = delete;
  ~CtrlCForChildren();

 private:
  std::unique_lock<std::mutex> lock_;  // Held only if the host's setting was changed.
};

// Sends CTRL_BREAK to the console process group that `leader` leads. Returns false if it could not be sent.
bool sendBreak(DWORD leader, BreakRoute route);

}  // namespace procward
