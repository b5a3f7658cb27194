#pragma once

#include <atomic>
#include <span>

#include "posix/launching/exec_plan.h"

namespace procward {

// The code in this folder runs in the child between fork and exec, on Linux in the parent's own memory. It
// must not allocate, take a lock, or write to anything but its stack and the Fork. On Linux it must not call
// the C library either, not even memset(): see syscall_linux.h.

// The state that the parent and the child share during one fork.
struct Fork {
  const ExecPlan& plan;
  int errorPipe;              // -1 once children are known to share our memory.
  std::span<const int> kept;  // The descriptors that stay open (targets and error pipe), in ascending order.
  std::span<gid_t> groupsBuffer;  // Lets the child read its groups, to compare them with plan.identity.
  bool plain = false;             // Use no feature that a kernel or a sandbox might refuse.

  // forkChild() sets these before it forks.
  bool sharesDescriptors = false;
  bool hasCloseRange = false;
  bool inCgroup = false;
  pid_t keeper = 0;  // A keeper sets this to its own id before it forks.

  // The child sets these. The parent sees them only if the two share memory.
  std::atomic<bool> childRan = false;
  std::optional<ExecFailure> failure = std::nullopt;
};

// Called in the parent. Returns the pid, or -1 with errno set, and may fill `pidfd`. The child calls
// runChild().
pid_t forkChild(Fork& fork, Descriptor& pidfd);

// Carries out the plan and executes the program, or reports the step that failed and exits.
[[noreturn]] void runChild(Fork& fork) noexcept;

}  // namespace procward
