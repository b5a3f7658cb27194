#pragma once

#include <uv.h>

#include "engine/handle.h"
#include "engine/mailbox.h"

namespace procward {

// An event loop for the streams of one blocking call, such as runSync(), during which the context's own loop
// stands still. The context's thread runs it.
class BlockingLoop final : public Sleeper {
 public:
  BlockingLoop();
  BlockingLoop(const BlockingLoop&) = delete;
  BlockingLoop& operator=(const BlockingLoop&) = delete;
  ~BlockingLoop() override;

  uv_loop_t* get() { return &loop_; }

  // Returns once a stream has been served, the mailbox has an event, or `waitMs` is over.
  void runOnce(Mailbox& mailbox, double waitMs) noexcept;

  void interrupt() noexcept override { uv_async_send(wake_.get()); }

 private:
  void close() noexcept;

  uv_loop_t loop_{};
  LoopHandle<uv_async_t> wake_;
  LoopHandle<uv_timer_t> timer_;
};

}  // namespace procward
