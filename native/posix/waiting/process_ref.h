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
  // Returns nothing if the process has ended. With `holdPidfd` false, a pidfd is opened anew for each signal.
  static std::optional<ProcessRef> open(pid_t pid, bool holdPidfd);

  [[nodiscard]] pid_t pid() const { return pid_; }
  [[nodiscard]] int pidfd() const { return pidfd_.get(); }
  [[nodiscard]] const ProcessInfo& info() const { return info_; }

  [[nodiscard]] bool alive() const;

  // Reads the process table again. Returns nothing if the process has ended.
  [[nodiscard]] std::optional<ProcessInfo> reread() const;

  [[nodiscard]] Delivery signal(int signal) const;

  // Reaps a process that has ended if it has become our child, as an orphan does when we are pid 1 or a
  // subreaper. Returns its parent's id if it is still someone else's zombie.
  [[nodiscard]] std::optional<pid_t> reapIfAdopted() const noexcept;

  // Returns how the process ended, as far as the system tells anyone but its parent.
  [[nodiscard]] ExitStatus status() const;

 private:
  ProcessRef(pid_t pid, Descriptor pidfd, ProcessInfo info)
      : pid_(pid), pidfd_(std::move(pidfd)), info_(info) {}

  pid_t pid_;
  Descriptor pidfd_;
  ProcessInfo info_;
};

}  // namespace procward
