#pragma once

#include <csignal>

#include "core/process.h"
#include "posix/system/errors.h"

namespace procward {

inline int toSystemSignal(int signal) {
  if (signal == kPause) return SIGSTOP;
  return signal == kResume ? SIGCONT : signal;
}

// From the result of kill() or its like, and errno.
inline Delivery toDelivery(int result) {
  if (result == 0) return Delivery::Sent;
  if (errno == ESRCH) return Delivery::Gone;
  throwErrno("kill", "signal");
}

}  // namespace procward
