#pragma once

#include "core/spec.h"
#include "posix/launching/exec_plan.h"

namespace procward {

// Fills in the half that was left out from our own limit.
ResolvedLimit resolveLimit(const ResourceLimit& limit);

// Says why setrlimit() failed with EINVAL.
const char* explainInvalidLimit(const ResolvedLimit& limit);

}  // namespace procward
