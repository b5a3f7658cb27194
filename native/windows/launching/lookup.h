#pragma once

#include <optional>

#include "core/text.h"

namespace procward {

struct Search {
  Text directory;                  // The absolute directory that relative names and entries start from.
  std::optional<Text> path;        // PATH. Without it, the system's own folders are searched.
  std::optional<Text> extensions;  // PATHEXT.
};

// Returns the absolute path of the program to run. Throws if there is no such file.
Text locateProgram(const Text& name, const Search& search);

// Whether CreateProcessW would hand this path to cmd.exe by itself.
bool isBatchFile(const Text& path);

bool isCmd(const Text& program);

// Whether the program belongs to Cygwin, MSYS2 or Git for Windows, judged by the runtime that lies near it.
bool belongsToCygwin(const Text& program);

}  // namespace procward
