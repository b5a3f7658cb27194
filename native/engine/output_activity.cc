#include "engine/output_activity.h"

#include <algorithm>
#include <utility>

#include "core/pipe.h"
#include "engine/timer.h"

namespace procward {

OutputActivity::Source::Source(std::shared_ptr<OutputActivity> activity, int descriptor)
    : activity_(std::move(activity)), descriptor_(descriptor) {
  const std::lock_guard lock(activity_->mutex_);
  activity_->descriptors_.push_back(descriptor);
}

OutputActivity::Source::~Source() {
  const std::lock_guard lock(activity_->mutex_);
  std::erase(activity_->descriptors_, descriptor_);
}

void OutputActivity::Source::noteOutput() noexcept {
  const std::lock_guard lock(activity_->mutex_);
  activity_->lastMs_ = nowMs();
}

double OutputActivity::lastOutputMs() noexcept {
  const std::lock_guard lock(mutex_);
  if (std::ranges::any_of(descriptors_, [](int each) { return bytesWaiting(each) > 0; })) lastMs_ = nowMs();
  return lastMs_;
}

}  // namespace procward
