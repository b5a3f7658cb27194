#include "posix/launching/caller_state.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>

#include "core/host.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// A process that has lost this ability cannot regain it without an exec, so that answer is kept.
bool identityCanChange() {
  static std::atomic<bool> fixed = false;
  if (!fixed && geteuid() != 0 && !mayChangeIds()) fixed = true;
  return !fixed;
}

}  // namespace

Ids currentIds() {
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
  return identityCanChange() ? std::optional(currentIdentity()) : std::nullopt;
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
  return identityCanChange() && geteuid() != 0;
}

int threadNiceness() {
  return getpriority(PRIO_PROCESS, 0);
}

}  // namespace procward
