#pragma once

#include <cstdint>
#include <functional>

namespace procward {

enum class Urgency : std::uint8_t { InTurn, CallerIsBlocked };

// Runs a launch, which must not throw, on one of a few threads that never end. Throws if there is no thread
// and none can be started. If mayGainRights() is true, an InTurn call blocks until the launch is over.
void submitLaunch(std::function<void()> launch, Urgency urgency = Urgency::InTurn);

}  // namespace procward
