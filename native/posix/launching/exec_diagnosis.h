#pragma once

#include <string>

namespace procward {

// `path` is the program as the parent can reach it from `directory`.

// execve() gives one code for several causes. This looks at the file and words the real one.
std::string explainExecFailure(int number, int directory, const std::string& path);

// Whether the file reads as text with no "#!" line, which execvp() would hand to the shell.
bool isPlainScript(int directory, const std::string& path);

}  // namespace procward
