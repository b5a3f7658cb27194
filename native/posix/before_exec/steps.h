#pragma once

#include <sys/types.h>

#include <cstddef>
#include <span>

#include "posix/before_exec/setup.h"

// The single steps that a child takes between fork and exec. steps_linux.cc and steps_darwin.cc each define
// them all. They leave errno alone on Linux, where it belongs to the parent's thread.
namespace procward::child {

// 0 for success, or else an errno value.
using Errno = int;

// Descriptors. The child's own table has those that the plan uses, and all up to `alsoNeeded`.
Errno unshareDescriptors(const Fork& fork, int alsoNeeded) noexcept;
Errno moveDescriptor(Move move) noexcept;
Errno closeUnlisted(const Fork& fork) noexcept;
Errno closeAllBut(std::span<const int> kept, bool hasCloseRange) noexcept;  // Only Linux has this one.
Errno writeBytes(int descriptor, const void* bytes, std::size_t size) noexcept;
Errno writeBytesAt(int descriptor, off_t offset, std::span<const char> bytes) noexcept;

// Signals. A Ctrl-Z that stopped the child before exec would also hold the launching thread, which cannot
// stop while it waits, so the shell would never get the terminal back. unblockSignals() therefore installs
// empty handlers for the three stop signals first. Exec removes them.
void resetSignalHandlers() noexcept;
void unblockSignals() noexcept;

// Membership.
Errno enterCgroup(int directory) noexcept;
Errno startSession() noexcept;
Errno startProcessGroup() noexcept;
Errno takeTerminal(int terminal) noexcept;
Errno tieToParent(pid_t parent) noexcept;
pid_t ownPid() noexcept;

// Directories and limits.
Errno enterDirectory(int directory) noexcept;
Errno enterDirectory(const char* path) noexcept;
Errno changeRoot(const char* path) noexcept;
Errno setNice(int nice) noexcept;
Errno setLimit(const ResolvedLimit& limit) noexcept;
void setUmask(mode_t mask) noexcept;

// Users and groups. `primary` is the effective group that the child will end up with.
Ids readIds() noexcept;
long readGroups(std::span<gid_t> buffer) noexcept;  // Returns their number, or a negative one on failure.
Errno setGroups(std::span<const gid_t> groups, gid_t primary) noexcept;
Errno setGroupIds(gid_t real, gid_t effective) noexcept;
Errno setUserIds(uid_t real, uid_t effective) noexcept;
Errno becomeGroup(gid_t gid) noexcept;
Errno becomeUser(uid_t uid) noexcept;

// The end.
bool isRegularFile(const char* path) noexcept;
Errno execute(const char* path, char* const* argv, char* const* envp) noexcept;
[[noreturn]] void exitNow(int code) noexcept;

}  // namespace procward::child
