#pragma once

#include <sys/types.h>

#include <atomic>
#include <functional>

namespace procward {

// Waits for a child through SIGCHLD, which is also the only way to hear of a pause. Only the monitor thread
// may use this, except where a method says otherwise.
class SigchldWatch {
 public:
  // `onChange` must last until stop(). It may run when nothing has changed.
  void start(pid_t pid, const std::function<void()>& onChange);
  void includePauses();
  void stop() noexcept;

  // Called on a JavaScript thread. Returns once the monitor has tried to subscribe to the signal.
  static void listen();

  // Hints that this child may end soon, which only saves time. Any thread may call it.
  static void expectExit(pid_t pid) noexcept;

  // Whether something else reaped this child and a later child of ours got its id. Any thread may call it.
  [[nodiscard]] bool displaced() const { return displaced_; }

 private:
  class Registry;

  pid_t pid_ = 0;
  const std::function<void()>* onChange_ = nullptr;
  std::atomic<bool> displaced_ = false;
};

}  // namespace procward
