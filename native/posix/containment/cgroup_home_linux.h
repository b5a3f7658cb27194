#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace procward {

constexpr const char* kCgroupPrefix = "procward-";

// The cgroup v2 node under which groups are made: our own, or the one that PROCWARD_CGROUP names.
struct CgroupHome {
  std::string path;

  // Whether a child of it gets this controller. We never switch one on: the node is not ours to change.
  [[nodiscard]] bool offers(std::string_view controller) const;
};

// Nothing, with the reason, unless we may make children there and put processes in them.
std::optional<CgroupHome> findCgroupHome(std::string& whyNot);

}  // namespace procward
