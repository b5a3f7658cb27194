#include "engine/output_activity.h"

#include <algorithm>
#include <utility>

#include "core/pipe.h"
#include "engine/timer.h"

namespace procward {

OutputActivity::Source::Source(std::shared_ptr<OutputActivity> activity, int descriptor)
    : activity_(std::move(activity)), descriptor_(descriptor) {
  const std::lock_guard lock(activity_->mutex_);
  activity_->sources_.push_back(this);
}

OutputActivity::Source::~Source() {
  const std::lock_guard lock(activity_->mutex_);
  std::erase(activity_->sources_, this);
}

void OutputActivity::Source::noteOutput() noexcept {
  const std::lock_guard lock(activity_->mutex_);
  activity_->lastMs_ = nowMs();
  waitingBefore_ = 0;
}

double OutputActivity::lastOutputMs() noexcept {
  const std::lock_guard lock(mutex_);
  for (Source* source : sources_) {
    const std::size_t waiting = bytesWaiting(source->descriptor_);
    if (std::exchange(source->waitingBefore_, waiting) < waiting || mayBeFull(source->descriptor_, waiting))
      lastMs_ = nowMs();
  }
  return lastMs_;
}

}  // namespace procward
