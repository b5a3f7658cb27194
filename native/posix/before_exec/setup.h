#pragma once

#include <atomic>
#include <span>

#include "posix/launching/exec_plan.h"

namespace procward {

// One fork. Everything declared here that takes it as the child runs between fork and exec, perhaps in the
// parent's memory: async-signal-safe calls only, no allocation, no lock, and no write but to this struct.
struct Fork {
  const ExecPlan& plan;
  int errorPipe;              // -1 once children are known to share our memory.
  std::span<const int> kept;  // The targets and the error pipe, ascending.
  bool plain = false;         // Use no feature that a kernel or a sandbox might refuse.

  // Set by the parent's half of forkChild().
  bool sharesDescriptors = false;
  bool inCgroup = false;

  // Set by the child. The parent sees them only if they share memory, and then knows it was suspended.
  std::atomic<bool> childRan = false;
  std::optional<ExecFailure> failure = std::nullopt;
};

// Parent. Returns the pid, or -1 with errno set, and may fill `pidfd`. The child goes to runChild().
pid_t forkChild(Fork& fork, Descriptor& pidfd);

// Child.
[[noreturn]] void runChild(Fork& fork) noexcept;

// Child, by system. Each returns false with errno set.
bool unshareDescriptors(const Fork& fork) noexcept;
void resetSignalHandlers() noexcept;
bool closeUnlisted(const Fork& fork) noexcept;
bool setGroups(std::span<const gid_t> groups) noexcept;
bool setGid(gid_t gid) noexcept;
bool setUid(uid_t uid) noexcept;
bool tieToParent(pid_t parent) noexcept;

}  // namespace procward
