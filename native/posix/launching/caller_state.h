#pragma once

#include <sys/types.h>

#include <optional>
#include <vector>

#include "core/descriptor.h"

// What a child inherits and JavaScript can change while the launch still waits for a launch thread. Each
// function is called on the caller's thread. EnvironmentBlock and Wiring copy the environment and
// descriptors.
namespace procward {

// The set*id() calls leave an id as it is when they are given these.
constexpr uid_t kUnchangedUser = static_cast<uid_t>(-1);
constexpr gid_t kUnchangedGroup = static_cast<gid_t>(-1);

// The saved ids are left out, since exec replaces them.
struct Ids {
  uid_t realUser;
  uid_t effectiveUser;
  gid_t realGroup;
  gid_t effectiveGroup;

  bool operator==(const Ids&) const = default;
};

struct Identity {
  Ids ids;
  std::vector<gid_t> groups;

  bool operator==(const Identity&) const = default;
};

Ids currentIds();
Identity currentIdentity();

// Returns nothing if this process has no way to change its user or groups, which is the usual case.
std::optional<Identity> snapshotIdentity();

// Returns nothing on a worker thread, where Node does not let JavaScript change the mask.
std::optional<mode_t> snapshotUmask();

// Returns an invalid descriptor if we may not open the working directory. The child then inherits it.
Descriptor snapshotDirectory();

}  // namespace procward
