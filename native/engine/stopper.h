#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "engine/escalation.h"
#include "engine/execution_record.h"

namespace procward {

enum class Deadline : std::uint8_t { Timeout, Idle };

// Keeps one execution's deadlines, and takes its processes through stop steps. Monitor thread only.
class Stopper {
 public:
  // `onStopped` runs when the steps are over. It must not call back into the stopper.
  Stopper(ExecutionRecord& record, std::function<void(Deadline)> onDeadline,
          std::function<void()> onStopped) noexcept;

  // The timeout counts from the start, even if the launch hangs. The idle time counts from the launch.
  void startTimeout() noexcept;
  void startIdleClock() noexcept;

  [[nodiscard]] bool stopping() const { return escalation_ && escalation_->active(); }
  void stop(const StopSteps& steps) noexcept;

  // The child has ended, which may be all that the steps were waiting for. The rest of a private
  // group may be due some time before it is killed, and stopping() is true for that long.
  void childEnded() noexcept;

  // Stops the clocks, and moves a failure that may have hidden a descendant into `done`.
  void finish(Done& done) noexcept;

 private:
  void awaitSilence(double sinceMs) noexcept;
  void grantGrace() noexcept;
  void onStepsOver(std::optional<SystemError> error) noexcept;

  ExecutionRecord& record_;
  std::function<void(Deadline)> onDeadline_;
  std::function<void()> onStopped_;
  Timer timeout_;
  Timer idle_;
  std::optional<Escalation> escalation_;
  double stepsOverMs_ = 0;
  std::optional<SystemError> error_;
};

}  // namespace procward
