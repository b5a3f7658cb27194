#pragma once

#include <functional>

#include "engine/handle.h"

namespace procward {

// The pidfd waiter: the descriptor turns readable when the process ends. Monitor thread only.
class PidfdWatch {
 public:
  // False if the loop will not have it. `pidfd` and `onExit` must last until stop().
  bool start(uv_loop_t* loop, int pidfd, const std::function<void()>& onExit) noexcept;
  void stop() noexcept { poll_.reset(); }

 private:
  LoopHandle<uv_poll_t> poll_;
  const std::function<void()>* onExit_ = nullptr;
};

}  // namespace procward
