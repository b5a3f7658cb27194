#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>

#include "core/descriptor.h"
#include "core/process.h"
#include "posix/system/process_table.h"

namespace procward {

// A process that is not ours to reap, so that its id can be recycled under us. A pidfd makes that harmless.
// Without one, the start time is compared just before each use.
class ProcessRef {
 public:
  // Nothing if it has ended. `info` is of the very process that is held. With `holdPidfd` false, the pidfd is
  // opened anew for each signal.
  static std::optional<ProcessRef> open(pid_t pid, bool holdPidfd);

  [[nodiscard]] pid_t pid() const { return pid_; }
  [[nodiscard]] int pidfd() const { return pidfd_.get(); }
  [[nodiscard]] const ProcessInfo& info() const { return info_; }

  [[nodiscard]] bool alive() const;

  // As it is now; nothing if it has ended.
  [[nodiscard]] std::optional<ProcessInfo> reread() const;

  [[nodiscard]] Delivery signal(int signal) const;

  // An orphan becomes our child if we are pid 1 or a subreaper, and nobody else would collect it.
  // For one that has ended. Gives its parent if it is still someone else's zombie.
  [[nodiscard]] std::optional<pid_t> reapIfAdopted() const noexcept;

  // For one that has ended: how, as far as the system tells those who are not its parent.
  [[nodiscard]] ExitStatus status() const;

 private:
  ProcessRef(pid_t pid, Descriptor pidfd, ProcessInfo info)
      : pid_(pid), pidfd_(std::move(pidfd)), info_(info) {}

  pid_t pid_;
  Descriptor pidfd_;
  ProcessInfo info_;
};

}  // namespace procward
