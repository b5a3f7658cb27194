#pragma once

#include <napi.h>

#include <array>

#include "core/container.h"
#include "core/spec.h"
#include "engine/job.h"

namespace procward {

// From the shapes in lib/binding/protocol.ts.

struct LaunchRequest {
  LaunchSpec spec;
  JobPlan plan;
  std::optional<std::uint32_t> group;
  bool privateGroup = false;
};

// As launch() gets them: the id, when to start, and the fields of the request.
using LaunchArguments = std::array<napi_value, 12>;

LaunchRequest readLaunchRequest(Napi::Env env, const LaunchArguments& arguments);
ContainerSpec readContainerSpec(Napi::Value value);
StopSteps readStopSteps(Napi::Value value);
TerminalSize readTerminalSize(Napi::Value value);
int readSignal(Napi::Value value);

}  // namespace procward
