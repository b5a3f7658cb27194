#pragma once

#include <functional>

#include "windows/waiting/process_ref.h"

namespace procward {

// Applies the Windows equivalent of `signal` to the living processes. Throws ENOTSUP if there is none, and
// the system's error if it fails for all of them.
Delivery signalEach(const ProcessRefs& processes, int signal);

// Signals a set that may be growing. A kill or a pause is repeated until `list` shows no new process.
Delivery signalGrowingSet(const std::function<ProcessRefs()>& list, int signal);

}  // namespace procward
