#pragma once

#include <spawn.h>
#include <sys/resource.h>
#include <sys/types.h>

#include <csignal>
#include <vector>

#include "core/descriptor.h"
#include "core/host.h"
#include "core/pipe.h"
#include "core/status.h"

namespace procward {

// The calls that Linux and macOS spell differently. linux/ and darwin/ each define them all.

char** realEnvironment();
void nameThisThread(const char* name);

// Close-on-exec, as early as the system allows.
Pipe createSocketPair();
Descriptor createUnnamedFile();

// Opened for lookups and fchdir() only. Invalid, with errno set, on failure.
Descriptor openDirectory(int base, const char* path);

// Process descriptors. Where there are none, openPidfd() is invalid and the rest are never reached.
bool pidfdUsable();
Descriptor openPidfd(pid_t pid);
int signalPidfd(int pidfd, int signal);

// For a process that something else has reaped: how it ended, if the system has kept that.
ExitStatus recallStatus(int pidfd);

// waitid() for one child and without blocking, through `pidfd` unless that is -1. `usage` may be null.
int waitForChild(pid_t pid, int pidfd, int options, siginfo_t& info, Usage* usage);

// Where the system allows a child to be tied to its parent without a guardian.
extern const bool kHasParentDeathSignal;

// Whether posix_spawn is the default, or else only used on request.
extern const bool kPrefersPosixSpawn;

// The extensions that make posix_spawn enough. The rest are only called if it has them.
bool posixSpawnIsComplete();
int addChangeDirectory(posix_spawn_file_actions_t* actions, int directory);
int addCloseUnlisted(posix_spawn_file_actions_t* actions, short& flags, const std::vector<int>& listed);

// Adds what only this system knows.
void describeSystem(Capabilities& capabilities);

}  // namespace procward
