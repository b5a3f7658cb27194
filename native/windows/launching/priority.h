#pragma once

#include "core/spec.h"
#include "windows/system/win32.h"

namespace procward {

// The creation flag for `windows.priority` or `nice`; 0 if neither is given.
DWORD priorityClassOf(const LaunchSpec& spec);

}  // namespace procward
