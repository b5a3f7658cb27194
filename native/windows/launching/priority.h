#pragma once

#include "core/spec.h"
#include "windows/system/win32.h"

namespace procward {

// Returns the creation flag for `windows.priority` or `nice`, or 0 if neither is given.
DWORD priorityClassOf(const LaunchSpec& spec);

// Returns the class that a child would get by default if it were created at this moment.
DWORD inheritedPriorityClass() noexcept;

}  // namespace procward
