#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "engine/capture.h"
#include "engine/escalation.h"
#include "engine/group.h"
#include "engine/pipe_end.h"

namespace procward {

struct PipePlan {
  int target = 0;
  PipeMode mode;
};

// What to do with a child once it runs. It never changes, so any thread may read it.
struct ExecutionPlan {
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  std::vector<PipePlan> pipes;
  CaptureLimits limits;
  StopSteps stop;
  double timeoutMs = kNever;
  double idleMs = kNever;
  std::shared_ptr<OutputActivity> activity;  // Null without an idle timeout. A pipeline has one for all.
  double drainMs = 0;
  bool announce = false;       // JavaScript wants Started and Exited, and not only Done.
  bool reapOnRelease = false;  // The process keeps its id until JavaScript releases the execution.
  std::shared_ptr<Group> group;
  bool ownsGroup = false;
};

}  // namespace procward
