#include "posix/launching/caller_state.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>

#include "core/host.h"
#include "posix/before_exec/steps.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// Set once the process is known to have no way to change its ids. It cannot regain one without an exec.
std::atomic<bool> identityIsFixed = false;

}  // namespace

// The child's way takes half as many calls on Linux. The plain calls cannot fail, and serve if it is refused.
Ids currentIds() {
  const Ids ids = child::readIds();
  if (ids.realUser != kUnchangedUser && ids.realGroup != kUnchangedGroup) return ids;
  return {getuid(), geteuid(), getgid(), getegid()};
}

Identity currentIdentity() {
  Identity identity{currentIds(), {}};
  for (;;) {
    const int count = getgroups(static_cast<int>(identity.groups.size()), identity.groups.data());
    if (count < 0 && (errno != EINVAL || identity.groups.empty())) throwErrno("getgroups", "setgroups");
    // With no room the call only counts. EINVAL means that another thread has added groups since the count.
    const bool complete = count == 0 || (count > 0 && !identity.groups.empty());
    identity.groups.resize(count < 0 ? 0 : count);
    if (complete) return identity;
  }
}

std::optional<Identity> snapshotIdentity() {
  if (identityIsFixed) return std::nullopt;
  Identity identity = currentIdentity();
  if (identity.ids.effectiveUser == 0 || mayChangeIds()) return identity;
  identityIsFixed = true;
  return std::nullopt;
}

// The only quick way to read the mask is to replace it. Replacing it with its last known value changes
// nothing, unless JavaScript has set another since; the old mask is then back for the span of one call.
std::optional<mode_t> snapshotUmask() {
  if (!isMainThread()) return std::nullopt;
  constexpr mode_t kPrivate = 077;
  static mode_t lastKnown = readUmask().value_or(kPrivate);
  const mode_t mask = umask(lastKnown);
  if (mask != lastKnown) umask(mask);
  return lastKnown = mask;
}

Descriptor snapshotDirectory() {
  Descriptor directory = openDirectory(AT_FDCWD, ".");
  if (directory || errno == EACCES || errno == ENOENT || errno == ESTALE || errno == EPERM) return directory;
  throwErrno("open", "fork");
}

bool mayGainRights() {
  return !identityIsFixed && geteuid() != 0 && mayChangeIds();
}

int threadNiceness() {
  return getpriority(PRIO_PROCESS, 0);
}

}  // namespace procward
