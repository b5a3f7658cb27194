#pragma once

#include <string>

namespace procward {

// Whether the cgroup at this path is a unit, which systemd has made and manages.
bool isSystemdUnit(const std::string& path);

// Whether systemd has handed the tree beneath this cgroup over to the processes in it, by Delegate=.
bool isDelegationPoint(const std::string& path);

}  // namespace procward
