#include "engine/mailbox.h"

#include <chrono>
#include <utility>

#include "engine/persist.h"

namespace procward {

void Mailbox::post(std::uint32_t id, Payload payload, Bell bell) noexcept {
  std::unique_lock lock(mutex_);
  if (!ring_) return;
  if (events_.size() == events_.capacity()) persist([&] { events_.reserve(events_.size() * 2 + 1); });
  events_.push_back({id, std::move(payload)});
  if (waiting_) {
    lock.unlock();
    arrived_.notify_one();
  } else if (sleepingIn_ != nullptr) {
    std::exchange(sleepingIn_, nullptr)->interrupt();
  } else if (events_.size() == 1 && bell == Bell::Ring) {
    ring_();
  }
}

void Mailbox::remind() noexcept {
  const std::lock_guard lock(mutex_);
  if (ring_ && !events_.empty()) ring_();
}

bool Mailbox::empty() noexcept {
  const std::lock_guard lock(mutex_);
  return events_.empty();
}

bool Mailbox::beginSleep(Sleeper& sleeper) noexcept {
  const std::lock_guard lock(mutex_);
  if (events_.empty()) sleepingIn_ = &sleeper;
  return events_.empty();
}

void Mailbox::endSleep() noexcept {
  const std::lock_guard lock(mutex_);
  sleepingIn_ = nullptr;
}

std::vector<Event> Mailbox::take(double waitMs) {
  std::unique_lock lock(mutex_);
  if (waitMs > 0) {
    waiting_ = true;
    arrived_.wait_for(lock, std::chrono::duration<double, std::milli>(waitMs),
                      [this] { return !events_.empty(); });
    waiting_ = false;
  }
  return std::exchange(events_, {});
}

void Mailbox::close() noexcept {
  const std::lock_guard lock(mutex_);
  ring_ = nullptr;
  events_.clear();
}

}  // namespace procward
