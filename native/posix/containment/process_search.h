#pragma once

#include <sys/types.h>

#include <optional>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace procward {

// Answers "whose children?" for one pass over a tree: from the system where it can say, else from one scan of
// the whole table.
class Census {
 public:
  std::vector<pid_t> childrenOf(pid_t pid);

 private:
  std::optional<std::unordered_multimap<pid_t, pid_t>> byParent_;
};

struct GroupMember {
  pid_t pid;
  pid_t leader;
};

struct GroupMembers {
  std::vector<GroupMember> found;
  bool complete = true;  // False if processes came and went too fast to be sure.
};

// The live processes in the process groups and sessions that these children of ours lead.
GroupMembers findGroupMembers(const std::unordered_set<pid_t>& leaders);

}  // namespace procward
