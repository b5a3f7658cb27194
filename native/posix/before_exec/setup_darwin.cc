// The fork launcher, for what posix_spawn cannot express. The child has a copy of our memory. All but
// forkChild() runs between fork and exec; see posix/before_exec/setup.h for what that forbids.
#include <libproc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <csignal>

#include "posix/before_exec/setup.h"

namespace procward {
namespace {

// The group that the child ends up with. Only ever written in the child.
gid_t finalGid = 0;

}  // namespace

pid_t forkChild(Fork& fork, Descriptor& /*pidfd*/) {
  const pid_t pid = ::fork();
  if (pid != 0) return pid;
  finalGid = fork.plan.setup->gid.value_or(getegid());
  runChild(fork);
}

bool unshareDescriptors(const Fork& /*fork*/) noexcept {
  return true;
}

void resetSignalHandlers() noexcept {
  struct sigaction action {};
  action.sa_handler = SIG_DFL;
  for (int number = 1; number < NSIG; ++number) {
    if (number != SIGKILL && number != SIGSTOP) sigaction(number, &action, nullptr);
  }
}

// proc_pidinfo() and mmap() are bare system calls, and with one thread the list cannot change.
bool closeUnlisted(const Fork& fork) noexcept {
  const int room = proc_pidinfo(getpid(), PROC_PIDLISTFDS, 0, nullptr, 0);
  if (room <= 0) return false;
  void* list = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (list == MAP_FAILED) return false;
  errno = 0;  // Both a failure and an empty list give 0.
  const int length = proc_pidinfo(getpid(), PROC_PIDLISTFDS, 0, list, room);
  if (length <= 0) return errno == 0;
  for (const proc_fdinfo& open : std::span(static_cast<proc_fdinfo*>(list), length / sizeof(proc_fdinfo))) {
    if (!std::ranges::binary_search(fork.kept, open.proc_fd)) close(open.proc_fd);
  }
  return true;
}

// The first of the list is the effective group. It must be the final one already: setgid() to a group that is
// further down swaps the two, which would leave the child a member of ours.
bool setGroups(std::span<const gid_t> groups) noexcept {
  std::array<gid_t, NGROUPS_MAX> list{finalGid};
  std::size_t count = 1;
  for (const gid_t group : groups) {
    if (group == finalGid) continue;
    if (count == list.size()) {
      errno = EINVAL;
      return false;
    }
    list[count++] = group;
  }
  return setgroups(static_cast<int>(count), list.data()) == 0;
}

bool setGid(gid_t gid) noexcept {
  return setgid(gid) == 0;
}

bool setUid(uid_t uid) noexcept {
  return setuid(uid) == 0;
}

// Never asked for, since kHasParentDeathSignal is false: the guardian does this.
bool tieToParent(pid_t /*parent*/) noexcept {
  errno = ENOTSUP;
  return false;
}

}  // namespace procward
