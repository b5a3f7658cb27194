#include <unistd.h>

#include "posix/before_exec/setup.h"

namespace procward {

// A real fork, for the options that posix_spawn cannot express.
pid_t forkChild(Fork& fork, Descriptor& /*pidfd*/) {
  const pid_t pid = ::fork();
  if (pid == 0) runChild(fork);
  return pid;
}

}  // namespace procward
