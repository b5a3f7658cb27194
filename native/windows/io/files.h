#pragma once

#include "core/spec.h"
#include "windows/system/owned_handle.h"

namespace procward {

// Opens a redirection's file or the null device. An output is created if need be, and not yet emptied.
// `program` is the one that will get the handle.
Handle openRedirection(const Stdio& stdio, const Text& program);

// Whether both are one file on disk, under whatever names.
bool isSameFile(HANDLE first, HANDLE second) noexcept;

// Truncates a file on disk, and does nothing to a device or a pipe.
void emptyFile(HANDLE file, const Text& path);

}  // namespace procward
