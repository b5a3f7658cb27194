#pragma once

#include "posix/io/wiring.h"
#include "posix/launching/exec_plan.h"

namespace procward {

// There are two launchers. The fork launcher can carry out any plan, and posix_spawn only some.
bool posixSpawnCanServe(const ExecPlan& plan);
Spawned launchWithPosixSpawn(const ExecPlan& plan);
Spawned launchWithFork(const ExecPlan& plan, const Wiring& wiring);

}  // namespace procward
