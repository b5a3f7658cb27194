#pragma once

#include <vector>

#include "windows/system/win32.h"

namespace procward {

// Posts WM_CLOSE to the main windows of these processes, whose ids the caller keeps from being reused.
// Returns false if no window accepted the message.
bool closeWindowsOf(const std::vector<DWORD>& pids) noexcept;

}  // namespace procward
