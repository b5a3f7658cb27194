#pragma once

#include "core/text.h"

namespace procward {

Text currentDirectory();

// Where cmd.exe is. It does not come from the environment, which a caller may control.
Text systemDirectory();

// `path` made absolute and normal, starting from the absolute directory `base`.
Text resolvePath(const Text& base, const Text& path);

// An absolute path in the form that is not limited to MAX_PATH, if it needs that.
Text longForm(const Text& path);

// Without the \\?\ prefix, which neither cmd.exe nor a working directory can have.
Text plainForm(const Text& path);

// An absolute path as CreateProcessW takes it for a working directory. Throws if it cannot be one.
Text checkWorkingDirectory(const Text& path);

}  // namespace procward
