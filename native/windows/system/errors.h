#pragma once

#include <string>

#include "core/error.h"
#include "windows/system/win32.h"

namespace procward {

// Builds the error for a Win32 error number. The reason defaults to the usual description.
SystemError systemError(DWORD number, const char* syscall, const char* step, Text path = {},
                        std::string reason = {});

// Reads GetLastError() before anything can change it.
[[noreturn]] void throwLastError(const char* syscall, const char* step, const wchar_t* path = L"");

// Builds the error for a request that is refused before any call is made.
SystemError refusal(const char* code, const char* step, std::string reason, Text path = {});

}  // namespace procward
