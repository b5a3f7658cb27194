#pragma once

#include <cstdint>

#include "core/spec.h"
#include "windows/system/win32.h"

namespace procward {

// How CTRL_BREAK can reach a child and not us: only if it leads a console process group.
enum class BreakRoute : std::uint8_t { None, OurConsole, ItsConsole };

struct ConsolePlan {
  DWORD creationFlags = 0;
  bool hideWindow = false;
  BreakRoute route = BreakRoute::None;
};

ConsolePlan planConsole(const LaunchSpec& spec, bool inGroup);

// To the console process group that `leader` leads. False if it could not be sent.
bool sendBreak(DWORD leader, BreakRoute route);

}  // namespace procward
