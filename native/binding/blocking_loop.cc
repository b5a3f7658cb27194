#include "binding/blocking_loop.h"

#include <cmath>

namespace procward {

BlockingLoop::BlockingLoop() {
  openLoop(&loop_);
  try {
    wake_ = openHandle<uv_async_t>(this,
                                   [this](uv_async_t* wake) { return uv_async_init(&loop_, wake, nullptr); });
    timer_ = openHandle<uv_timer_t>(this, [this](uv_timer_t* timer) { return uv_timer_init(&loop_, timer); });
  } catch (...) {
    close();
    throw;
  }
}

BlockingLoop::~BlockingLoop() {
  close();
}

// libuv finishes closing a handle in a later turn of the loop, and only then can the loop be closed.
void BlockingLoop::close() noexcept {
  wake_.reset();
  timer_.reset();
  do {
    uv_run(&loop_, UV_RUN_DEFAULT);
  } while (uv_loop_close(&loop_) == UV_EBUSY);
}

void BlockingLoop::runOnce(Mailbox& mailbox, double waitMs) noexcept {
  // If the timer fires before the loop polls, the poll would have no timeout. uv_stop() prevents that.
  const auto onTime = [](uv_timer_t* timer) { uv_stop(timer->loop); };
  uv_update_time(&loop_);
  uv_timer_start(timer_.get(), onTime, static_cast<std::uint64_t>(std::ceil(waitMs)), 0);
  uv_run(&loop_, mailbox.beginSleep(*this) ? UV_RUN_ONCE : UV_RUN_NOWAIT);
  mailbox.endSleep();
}

}  // namespace procward
