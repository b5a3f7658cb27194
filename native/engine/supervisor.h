#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "engine/drain.h"
#include "engine/execution_record.h"
#include "engine/stopper.h"

namespace procward {

// Sees one execution through on the monitor thread: watches the process, and decides when its Drain and its
// Stopper act and when the execution is done. Only Execution::onMonitor() hands one out.
class Supervisor : public std::enable_shared_from_this<Supervisor> {
 public:
  // `onDone` runs once, when the supervisor has nothing left to do.
  Supervisor(std::shared_ptr<ExecutionRecord> record, std::function<void()> onDone) noexcept;

  // One of these two follows the construction, sooner or later.
  void adopt(ChildPipes pipes) noexcept;
  void launchFailed(std::optional<SystemError> error) noexcept;

  // Without steps, the plan's own are used, and those run only once.
  void stop(const std::optional<StopSteps>& steps) noexcept;

  void lookAtProcess() noexcept;
  void watchPauses() noexcept;
  void streamEnded() noexcept;

  // Nobody waits for the result any more. A child is still timed, stopped and reaped.
  void abandon(bool ownsProcess) noexcept;

 private:
  enum class Phase : std::uint8_t { Launching, Running, Draining, Done };

  void catchUp() noexcept;
  void onDeadline(Deadline deadline) noexcept;
  void beginStop(const std::optional<StopSteps>& steps) noexcept;
  void advanceSoon() noexcept;
  void advance() noexcept;
  void leaveGroup() noexcept;
  void retire() noexcept;

  std::shared_ptr<ExecutionRecord> record_;
  std::function<void()> onDone_;
  Phase phase_ = Phase::Launching;
  Stopper stopper_;
  std::optional<Drain> drain_;
  Done result_;
  double drainMs_;

  std::optional<StopSteps> stepsAfterLaunch_;
  Timer stuckLaunch_;
  std::optional<bool> paused_;  // Empty while pauses are not watched.
  bool abandoned_ = false;

  // Each of these happens once.
  bool ownStepsRun_ = false;
  bool groupLeft_ = false;
  bool groupSwept_ = false;
  bool exitAnnounced_ = false;
};

}  // namespace procward
