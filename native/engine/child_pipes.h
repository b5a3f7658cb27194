#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "engine/capture.h"
#include "engine/pipe_end.h"

namespace procward {

struct CapturedPipe {
  int target = 0;
  std::optional<PipeEnd> end;  // Empty once the output has ended.
  Capture capture;
};

// The pipes of a running child that the engine serves. They can only be moved, so whoever holds them is the
// one thread that touches them.
struct ChildPipes {
  std::vector<CapturedPipe> outputs;
  std::optional<PipeEnd> input;
  Bytes inputBytes;
  std::size_t awaitedStreams = 0;
};

}  // namespace procward
