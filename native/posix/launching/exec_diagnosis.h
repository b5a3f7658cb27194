#pragma once

#include <string>

namespace procward {

// In both functions, `path` leads from `directory` to the program as the parent sees the file system.

// execve() gives one code for several causes. This examines the file and describes the real cause.
std::string explainExecFailure(int number, int directory, const std::string& path);

// Whether the file reads as text with no "#!" line, which execvp() would hand to the shell.
bool isPlainScript(int directory, const std::string& path);

}  // namespace procward
