#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "core/status.h"

namespace procward {

// Reading the system's table of processes: /proc, or libproc. An id that these give may be recycled at any
// moment, so it is only good for making a ProcessRef. They throw if they run out of descriptors or memory.

enum class RunState : std::uint8_t {
  Running,
  Blocked,  // In the kernel, where a signal must wait.
  Stopped,
  Ended,
};

struct ProcessInfo {
  pid_t parent = 0;
  pid_t group = 0;
  RunState state = RunState::Running;  // Of the main thread, but Ended only when all have.
  std::uint64_t startTime = 0;
  std::optional<int> waitStatus = std::nullopt;  // Of a zombie, if we may see it.
};

// False without /proc, or with one that belongs to another pid namespace. The rest then find nothing.
bool processTableReadable();

std::optional<ProcessInfo> readProcess(pid_t pid);
std::vector<pid_t> listProcesses();

// Nothing where the system cannot list one process's children.
std::optional<std::vector<pid_t>> listChildren(pid_t pid);

// Running if any thread is; otherwise Blocked if any is.
RunState busiestThread(pid_t pid);

// With the children that it has waited for.
std::optional<Usage> readUsage(pid_t pid);

}  // namespace procward
