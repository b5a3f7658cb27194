#pragma once

#include <vector>

#include "core/text.h"
#include "windows/launching/environment.h"

namespace procward {

// The first two arguments of CreateProcessW.
struct CommandLine {
  Text application;
  Text line;
};

// Builds a line that `program` will parse back into `argv`. For a batch file this may add to `variables`.
// Throws for an argument that cannot be passed.
CommandLine buildCommandLine(const Text& program, const std::vector<Text>& argv, bool verbatim,
                             Variables& variables);

}  // namespace procward
