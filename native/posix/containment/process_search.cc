#include "posix/containment/process_search.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "posix/system/process_table.h"
#include "posix/system/settings.h"

namespace procward {

std::vector<pid_t> Census::childrenOf(pid_t pid) {
  if (!byParent_) {
    if (auto children = settings().scanProcesses ? std::nullopt : listChildren(pid))
      return std::move(*children);
    byParent_.emplace();
    for (const pid_t each : listProcesses()) {
      if (const auto info = readProcess(each)) byParent_->emplace(info->parent, each);
    }
  }
  std::vector<pid_t> children;
  for (auto [at, end] = byParent_->equal_range(pid); at != end; ++at) children.push_back(at->second);
  return children;
}

GroupMembers findGroupMembers(const std::unordered_set<pid_t>& leaders) {
  // A member can fork and exit between our listing it and our looking at it, and its child is then on no
  // list. So while any process has ended that way, the table is listed again for newcomers. It is always
  // listed twice, since a child whose id has wrapped around lands behind the listing that misses its parent.
  constexpr int kMostPasses = 16;
  const bool leadSessions = std::ranges::any_of(leaders, [](pid_t pid) { return getsid(pid) != getsid(0); });
  GroupMembers members{{}, leaders.empty()};
  std::unordered_set<pid_t> seen;
  for (int pass = 0; !members.complete && pass < kMostPasses; ++pass) {
    members.complete = pass > 0;
    for (const pid_t pid : listProcesses()) {
      if (!seen.insert(pid).second) continue;
      pid_t leader = getpgid(pid);
      if (leader != -1 && leadSessions && !leaders.contains(leader)) leader = getsid(pid);
      if (leader == -1 && errno == ESRCH) members.complete = false;
      if (!leaders.contains(leader)) continue;
      const auto info = readProcess(pid);
      if (info && info->state != RunState::Ended) {
        members.found.push_back({pid, leader});
      } else {
        members.complete = false;
      }
    }
  }
  return members;
}

}  // namespace procward
