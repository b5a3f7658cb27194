#pragma once

#include <memory>

#include "core/launch.h"
#include "core/pipe.h"
#include "engine/output_activity.h"

namespace procward {

// What becomes of our end of a pipe.
struct PipeMode {
  static constexpr unsigned kWrite = 1;
  static constexpr unsigned kRead = 2;
  static constexpr unsigned kCapture = 4;      // What is read is kept for the result.
  static constexpr unsigned kAwaited = 8;      // The execution is not done before this output has ended.
  static constexpr unsigned kStream = 16;      // The JavaScript thread does the reading and writing.
  static constexpr unsigned kRaw = 32;         // JavaScript gets the descriptor itself.
  static constexpr unsigned kOverlapped = 64;  // Windows: the child's end is overlapped too.
  static constexpr unsigned kCount = 128;

  unsigned bits = 0;

  [[nodiscard]] bool has(unsigned any) const { return (bits & any) != 0; }
};

// Our end of a pipe, socket or terminal, with all that has to be let go before its descriptor is closed. It
// belongs to one thread at a time.
struct PipeEnd {
  ParentEnd parent;
  PipeMode mode;
  std::unique_ptr<OutputActivity::Source> activity;

  [[nodiscard]] int target() const { return parent.target; }
  [[nodiscard]] int descriptor() const { return parent.descriptor.get(); }

  void noteOutput() const noexcept {
    if (activity) activity->noteOutput();
  }

  // Call this before a read. Between the read and its noteOutput(), the idle clock would otherwise find an
  // empty pipe, and take the output that had been waiting there for silence.
  void noteWaitingOutput() const noexcept {
    if (activity && bytesWaiting(descriptor()) > 0) activity->noteOutput();
  }

  // Gives up the descriptor without closing it.
  int release() noexcept {
    activity.reset();
    parent.share.reset();
    return parent.descriptor.release();
  }
};

// Any thread. The monitor reads an output to its end and throws it away, so that whoever still writes to it
// neither blocks nor gets SIGPIPE. Any other end is simply closed.
void discardOutput(PipeEnd end) noexcept;

}  // namespace procward
