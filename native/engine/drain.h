#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "engine/child_pipes.h"
#include "engine/events.h"
#include "engine/timer.h"

namespace procward {

// Moves one child's bytes on the monitor thread: writes its input and captures its outputs. It also counts
// the awaited streams, which the JavaScript thread reads, and limits how long all of them may outlast the
// child.
class Drain {
 public:
  // `onChange` runs when an output ends, overflows or fails. It must not call back into the drain.
  Drain(ChildPipes pipes, std::function<void()> onChange) noexcept;
  Drain(const Drain&) = delete;
  Drain& operator=(const Drain&) = delete;
  ~Drain();

  // Whether an output has yet to end.
  [[nodiscard]] bool pending() const;

  // Whether the child has to be stopped: it has passed maxBuffer, or its bytes cannot be moved.
  [[nodiscard]] bool failed() const;
  [[nodiscard]] bool overflowed() const;

  // Whether a stream was still open at the cut-off. Only JavaScript can tell if it held more.
  [[nodiscard]] bool cutOffAStream() const { return cutOffAStream_; }

  void streamEnded() noexcept;

  // Reads ahead of the loop, in case the ends of the outputs are waiting.
  void catchUp() noexcept;

  // Takes what the pipes hold, and stops waiting for their ends. Only the first delay counts.
  void cutOff() noexcept;
  void cutOffAfter(double delayMs) noexcept;

  // Closes the pipes, and moves what was captured and what went wrong into `done`.
  void finish(Done& done) noexcept;

 private:
  class Output;
  class Input;

  std::function<void()> onChange_;
  std::vector<std::unique_ptr<Output>> outputs_;
  std::unique_ptr<Input> input_;
  std::size_t openStreams_;
  std::optional<SystemError> error_;
  Timer timer_;
  bool truncated_ = false;
  bool cutOffAStream_ = false;
};

}  // namespace procward
