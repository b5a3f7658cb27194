#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace procward {

// A group's cgroup is named with this prefix, the pid of its creator, a hyphen and a serial number.
constexpr const char* kCgroupPrefix = "procward-";

// Linux lets a cgroup pass controllers to its children only while it holds no process. Its processes are
// moved to a child with this name first, and that child then stands in for it.
constexpr const char* kLeafName = "procward-leaf";

// The remedy, in the errors that say why limits cannot be had.
constexpr const char* kHowToDelegate =
    "run this program in a systemd unit with Delegate=yes, under `systemd-run --user --scope -p "
    "Delegate=yes`, "
    "or in a container with a writable cgroup namespace";

// The cgroup v2 node under which groups are made: our own, or the one that PROCWARD_CGROUP names.
struct CgroupHome {
  std::string path;

  // Whether groups made here can have this controller, now or after enableController(). Changes nothing.
  [[nodiscard]] bool offers(std::string_view controller) const;

  // Makes the controller available to groups made here, or throws ENOTSUP with the reason and the remedy.
  void enableController(std::string_view controller) const;

  // A path for a new group, different at each call.
  [[nodiscard]] std::string newGroupPath() const;
};

// Returns nothing, and sets `whyNot`, unless we may make cgroups there and put processes in them.
std::optional<CgroupHome> findCgroupHome(std::string& whyNot);

// The value of PROCWARD_CGROUP without trailing slashes, or an empty string.
std::string namedCgroup();

// Whether the effective user may write this file or folder.
bool mayWrite(const std::string& path);

}  // namespace procward
