#pragma once

#include <vector>

#include "windows/system/win32.h"

namespace procward {

// Posts WM_CLOSE to the main windows of these processes, whose ids the caller keeps from being reused.
// False if there was none that took it.
bool closeWindowsOf(const std::vector<DWORD>& pids) noexcept;

}  // namespace procward
