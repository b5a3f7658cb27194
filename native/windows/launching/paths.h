#pragma once

#include "core/text.h"

namespace procward {

Text currentDirectory();

// Returns the folder of cmd.exe. It does not come from the environment, which a caller may control.
Text systemDirectory();

// Makes `path` absolute and normal, starting from the absolute directory `base`.
Text resolvePath(const Text& base, const Text& path);

// Adds the \\?\ prefix to an absolute path if it is too long for MAX_PATH.
Text longForm(const Text& path);

// Removes the \\?\ prefix, which neither cmd.exe nor a working directory can have.
Text plainForm(const Text& path);

// Returns an absolute path in a form that CreateProcessW accepts as a working directory, or throws.
Text checkWorkingDirectory(const Text& path);

}  // namespace procward
