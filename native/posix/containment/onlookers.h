#pragma once

#include <sys/types.h>

#include <unordered_map>
#include <vector>

#include "posix/waiting/process_ref.h"

namespace procward {

// The parents that keep running while we freeze a child of theirs.
//
// A wrapper such as runuser or su stops itself when it sees its child stop, and expects whoever stopped the
// child to continue the wrapper. Continuing the child alone would leave the wrapper stopped for good.
class Onlookers {
 public:
  // Called before a child of `parent` is frozen. Returns false if we may not signal the parent: we could not
  // continue it, so its child must not be frozen.
  bool add(pid_t parent);

  // Called after the thaw. Continues each onlooker that has stopped since add().
  void release() noexcept;

 private:
  // For each parent, itself and then its ancestors, since one wrapper may run inside another.
  std::unordered_map<pid_t, std::vector<ProcessRef>> lines_;
};

}  // namespace procward
