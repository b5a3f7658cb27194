#pragma once

#include <sys/types.h>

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

 private:
  class Registry;

  pid_t pid_ = 0;
  const std::function<void()>* onChange_ = nullptr;
};

}  // namespace procward
