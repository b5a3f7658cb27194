#pragma once

#include "core/error.h"
#include "core/spec.h"
#include "posix/launching/exec_plan.h"

namespace procward {

// Returns a path by which the parent can reach the program that failed, relative to the plan's directory.
std::string failedProgram(const ExecFailure& failure, const ExecPlan& plan);

SystemError describeFailure(const ExecFailure& failure, const ExecPlan& plan, const LaunchSpec& spec);
SystemError notOnPath(const std::string& name);

}  // namespace procward
