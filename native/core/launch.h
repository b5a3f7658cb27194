#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "core/container.h"
#include "core/descriptor.h"
#include "core/pipe_share.h"
#include "core/process.h"
#include "core/spec.h"

namespace procward {

// The `target` of the two ends of a pseudo-terminal.
constexpr int kTerminalOutput = -1;
constexpr int kTerminalInput = -2;

// Our end of a pipe, socket or terminal, fit for uv_pipe_open().
struct ParentEnd {
  int target = 0;
  Descriptor descriptor;
  std::unique_ptr<PipeShare> share = nullptr;  // Last, so that it goes before the descriptor is closed.
};

struct Launched {
  std::shared_ptr<Process> process;
  std::vector<ParentEnd> ends;
};

// A launch in two halves, so that the slow half can run on another thread and still see the caller's world.
class Launch {
 public:
  virtual ~Launch() = default;

  // Whether the child's life is tied to the thread that starts it, which then must never end.
  [[nodiscard]] virtual bool needsLastingThread() const = 0;

  // Once, on any thread. Returns when the program is running, inside its container; or throws, leaving no
  // process and no descriptor. `calledOff` is read after anything that can block and before the program runs.
  virtual Launched start(const std::atomic<bool>& calledOff) = 0;
};

// On the caller's thread, and quick: takes the environment, working directory and descriptors as they stand.
// `immediate` says that the caller will do nothing else until start() has returned.
std::unique_ptr<Launch> prepareLaunch(LaunchSpec spec, const std::shared_ptr<Container>& container,
                                      bool immediate);

// The absolute path of the program that a launch would run. Without `searchPath`, the system's default.
// `extensions` is Windows' PATHEXT.
std::optional<Text> findProgram(const Text& name, const std::optional<Text>& searchPath,
                                const std::optional<Text>& cwd, const std::optional<Text>& extensions);

}  // namespace procward
