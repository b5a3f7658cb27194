#include "engine/monitor.h"

#include "core/host.h"
#include "engine/handle.h"

namespace procward {

Monitor& Monitor::instance() {
  // Never destroyed: its thread is still running while exit() runs destructors.
  static auto* monitor = new Monitor;
  return *monitor;
}

void Monitor::start() {
  prepareHost();
  Monitor& monitor = instance();
  const std::lock_guard lock(monitor.mutex_);
  if (monitor.running_) return;
  if (!monitor.loopOpen_) monitor.openLoop();
  startLastingThread("procward-watch", [&monitor] { uv_run(&monitor.loop_, UV_RUN_DEFAULT); });
  monitor.running_ = true;
}

void Monitor::openLoop() {
  procward::openLoop(&loop_);
  if (const int status = uv_async_init(&loop_, &wake_, [](uv_async_t*) { instance().runTasks(); });
      status != 0) {
    uv_loop_close(&loop_);
    throw loopError(status, "uv_async_init", "watch");
  }
  loopOpen_ = true;
  // libuv opens a spare descriptor when a loop gets its first stream. Make that happen now, since a
  // descriptor that appeared later would look like a leak.
  openHandle<uv_pipe_t>(this, [this](uv_pipe_t* pipe) { return uv_pipe_init(&loop_, pipe, 0); });
}

void Monitor::runTasks() noexcept {
  {
    const std::lock_guard lock(mutex_);
    batch_.swap(tasks_);
  }
  for (const auto& task : batch_) task();
  batch_.clear();
}

}  // namespace procward
