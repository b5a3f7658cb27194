#pragma once

#include <sys/types.h>

#include <atomic>

namespace procward {

// Tells a child without a pidfd that its id has gone to a later child of ours. That happens only if something
// else in this process reaped the earlier one. Any thread may use a claim.
class IdClaim {
 public:
  IdClaim() = default;
  IdClaim(const IdClaim&) = delete;
  IdClaim& operator=(const IdClaim&) = delete;
  ~IdClaim();

  // Every new child calls this before its launch returns, so that no signal can be sent in between.
  void take(pid_t pid, bool hasPidfd) noexcept;

  [[nodiscard]] bool displaced() const { return displaced_; }

 private:
  pid_t pid_ = 0;
  std::atomic<bool> displaced_ = false;
};

}  // namespace procward
