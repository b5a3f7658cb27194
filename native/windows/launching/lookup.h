#pragma once

#include <optional>

#include "core/text.h"

namespace procward {

struct Search {
  Text directory;                  // Absolute: where relative names and entries start from.
  std::optional<Text> path;        // Without it, the system's own folders.
  std::optional<Text> extensions;  // PATHEXT.
};

// The absolute path of the program to run. Throws if there is no such file.
Text locateProgram(const Text& name, const Search& search);

// Whether CreateProcessW would hand this path to cmd.exe by itself.
bool isBatchFile(const Text& path);

}  // namespace procward
