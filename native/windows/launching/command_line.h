#pragma once

#include <vector>

#include "core/text.h"
#include "windows/launching/environment.h"

namespace procward {

// What CreateProcessW is given.
struct CommandLine {
  Text application;
  Text line;
};

// The line from which `program` gets `argv` back unchanged. A batch file may need a variable for that.
// Throws for what cannot be passed.
CommandLine buildCommandLine(const Text& program, const std::vector<Text>& argv, bool verbatim,
                             Variables& variables);

}  // namespace procward
