#pragma once

#include "core/spec.h"
#include "windows/system/owned_handle.h"

namespace procward {

// Opens a redirection's file or the null device. An output is created if need be, and not yet emptied.
Handle openRedirection(const Stdio& stdio);

// Whether both are one file on disk, under whatever names.
bool isSameFile(HANDLE first, HANDLE second) noexcept;

// Does nothing to a device or a pipe.
void emptyFile(HANDLE file, const Text& path);

}  // namespace procward
