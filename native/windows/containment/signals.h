#pragma once

#include <functional>

#include "windows/waiting/process_ref.h"

namespace procward {

// Does what stands for `signal` on Windows, to living processes. Throws ENOTSUP if nothing does, and the
// system's error if it refuses for all of them.
Delivery signalEach(const ProcessRefs& processes, int signal);

// The same for a set that may be growing. A kill or a pause is repeated until `list` shows no one new.
Delivery signalGrowingSet(const std::function<ProcessRefs()>& list, int signal);

}  // namespace procward
