#pragma once

#include <sys/types.h>

#include <atomic>
#include <functional>

namespace procward {

// The SIGCHLD waiter, which is also the only way to hear of a pause. Monitor thread only.
class SigchldWatch {
 public:
  // `onChange` must last until stop(). It may run when nothing has changed.
  void start(pid_t pid, const std::function<void()>& onChange);
  void includePauses();
  void stop() noexcept;

  // A JavaScript thread. Returns once the monitor has tried to subscribe to the signal.
  static void listen();

  // Any thread. A hint, which only saves time.
  static void expectExit(pid_t pid) noexcept;

  // Any thread. Whether a later child of ours has got the id, after something else reaped this one.
  [[nodiscard]] bool displaced() const { return displaced_; }

 private:
  class Registry;

  pid_t pid_ = 0;
  const std::function<void()>* onChange_ = nullptr;
  std::atomic<bool> displaced_ = false;
};

}  // namespace procward
