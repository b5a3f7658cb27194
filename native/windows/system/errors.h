#pragma once

#include <string>

#include "core/error.h"
#include "windows/system/win32.h"

namespace procward {

// Without a `reason`, the usual words for the error.
SystemError systemError(DWORD number, const char* syscall, const char* step, Text path = {},
                        std::string reason = {});

// Reads GetLastError() before anything can change it.
[[noreturn]] void throwLastError(const char* syscall, const char* step, const wchar_t* path = L"");

// A request that is refused before any call is made.
SystemError refusal(const char* code, const char* step, std::string reason, Text path = {});

}  // namespace procward
