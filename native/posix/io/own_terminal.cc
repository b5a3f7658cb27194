#include "posix/io/own_terminal.h"

#include <fcntl.h>
#include <unistd.h>

#include "posix/system/blocked_signals.h"
#include "posix/system/errors.h"

namespace procward {

// Without O_NONBLOCK, opening a serial line would wait for its carrier.
OwnTerminal::OwnTerminal()
    : descriptor_(retryInterrupted([] { return open("/dev/tty", O_RDWR | O_NONBLOCK | O_CLOEXEC); })) {}

pid_t OwnTerminal::foregroundGroup() const {
  return descriptor_ ? tcgetpgrp(descriptor_.get()) : -1;
}

bool OwnTerminal::setForegroundGroup(pid_t group) const {
  // A background process that makes this call is stopped by SIGTTOU, unless it blocks that signal.
  const BlockedSignals blocked;
  return tcsetpgrp(descriptor_.get(), group) == 0;
}

}  // namespace procward
