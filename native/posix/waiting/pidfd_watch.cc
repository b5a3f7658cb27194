#include "posix/waiting/pidfd_watch.h"

namespace procward {

bool PidfdWatch::start(uv_loop_t* loop, int pidfd, const std::function<void()>& onExit) noexcept {
  try {
    poll_ = openHandle<uv_poll_t>(this, [&](uv_poll_t* handle) { return uv_poll_init(loop, handle, pidfd); });
  } catch (...) {
    return false;
  }
  onExit_ = &onExit;
  const auto notify = [](uv_poll_t* handle, int, int) {
    (*static_cast<PidfdWatch*>(handle->data)->onExit_)();
  };
  if (uv_poll_start(poll_.get(), UV_READABLE, notify) != 0) stop();
  return poll_ != nullptr;
}

}  // namespace procward
