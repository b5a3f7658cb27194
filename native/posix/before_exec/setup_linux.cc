// Runs between fork and exec. See posix/before_exec/setup.h for what that forbids.
//
// Raw system calls throughout: the C library's wrappers hide its own signals, and its set*id functions signal
// every thread that they find in memory, which here would be the parent's.
#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <climits>
#include <csignal>
#include <cstddef>
#include <cstring>

#include "posix/before_exec/setup.h"
#include "posix/system/errors.h"
#include "posix/system/syscalls_linux.h"

namespace procward {
namespace {

#ifdef SYS_setresuid32
constexpr long kSysSetGroups = SYS_setgroups32;
constexpr long kSysSetGids = SYS_setresgid32;
constexpr long kSysSetUids = SYS_setresuid32;
#else
constexpr long kSysSetGroups = SYS_setgroups;
constexpr long kSysSetGids = SYS_setresgid;
constexpr long kSysSetUids = SYS_setresuid;
#endif

int highestInUse(const Fork& fork) {
  const ExecPlan& plan = fork.plan;
  int highest = std::max({fork.errorPipe, plan.directory, plan.terminal, plan.guardian.table,
                          plan.guardian.lifeline, fork.inCgroup ? -1 : plan.cgroup});
  for (const Move& move : plan.moves) highest = std::max(highest, move.from);
  return highest;
}

bool closeGaps(std::span<const int> kept, unsigned flags) {
  unsigned first = 0;
  for (const int number : kept) {
    const auto next = static_cast<unsigned>(number);
    if (first < next && syscall(kSysCloseRange, first, next - 1, flags) != 0) return false;
    first = next + 1;
  }
  return syscall(kSysCloseRange, first, ~0U, flags) == 0;
}

// What getdents64 gives. Not every C library declares it.
struct DirectoryEntry {
  std::uint64_t inode;
  std::int64_t offset;
  std::uint16_t length;
  std::uint8_t type;
  char nameStart;
};

bool closeByList(std::span<const int> kept) {
  const int list = retryInterrupted([] { return open("/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC); });
  if (list < 0) return false;
  alignas(DirectoryEntry) std::array<char, 2048> entries;
  for (;;) {
    const long length =
        retryInterrupted([&] { return syscall(SYS_getdents64, list, entries.data(), entries.size()); });
    if (length <= 0) return length == 0;
    for (long at = 0; at < length;) {
      const auto* entry = reinterpret_cast<const DirectoryEntry*>(entries.data() + at);
      at += entry->length;
      int number = -1;
      const char* name = reinterpret_cast<const char*>(entry) + offsetof(DirectoryEntry, nameStart);
      std::from_chars(name, name + std::strlen(name), number);
      if (number >= 0 && number != list && !std::binary_search(kept.begin(), kept.end(), number))
        close(number);
    }
  }
}

// With neither close_range nor /proc, every number in the table is closed. The limit on open files does not
// tell the table's size, since it may have been lowered. select() does: it refuses a closed descriptor inside
// the table and ignores one beyond it.
bool closeOneByOne(std::span<const int> kept) {
  constexpr int kWordBits = sizeof(unsigned long) * CHAR_BIT;
  constexpr int kLargestTable = 1 << 16;
  std::array<unsigned long, kLargestTable / kWordBits + 1> set{};
  int number = 0;
  for (int end = kWordBits; end <= kLargestTable; end *= 2) {
    for (; number <= end; ++number) {
      if (!std::binary_search(kept.begin(), kept.end(), number)) close(number);
    }
    if (std::binary_search(kept.begin(), kept.end(), end)) continue;
    timespec noWait{};
    set[end / kWordBits] = 1;
    if (syscall(SYS_pselect6, end + 1, set.data(), nullptr, nullptr, &noWait, nullptr) == 0) return true;
    if (errno != EBADF) return false;
    set[end / kWordBits] = 0;
  }
  errno = EMFILE;
  return false;
}

}  // namespace

bool unshareDescriptors(const Fork& fork) noexcept {
  return !fork.sharesDescriptors ||
         syscall(kSysCloseRange, highestInUse(fork) + 1, ~0U, kCloseRangeUnshare) == 0;
}

void resetSignalHandlers() noexcept {
  // All zeroes is the default action with no flags, in the kernel's layout for every architecture.
  constexpr std::array<unsigned long, 8> kDefault{};
  for (int number = 1; number < _NSIG; ++number) {
    if (number != SIGKILL && number != SIGSTOP)
      syscall(SYS_rt_sigaction, number, kDefault.data(), nullptr, _NSIG / 8);
  }
}

bool closeUnlisted(const Fork& fork) noexcept {
  // Exec closes a large table faster than we can, and does so after it has let the parent go on.
  constexpr int kLargeTable = 1024;
  const auto leaveToExec = [&] {
    return highestInUse(fork) >= kLargeTable && closeGaps(fork.kept, kCloseRangeCloexec);
  };
  // forkChild() has called closeRangeUsable(), so here it only reads the answer.
  return (closeRangeUsable() && (leaveToExec() || closeGaps(fork.kept, 0))) || closeByList(fork.kept) ||
         closeOneByOne(fork.kept);
}

bool setGroups(std::span<const gid_t> groups) noexcept {
  return syscall(kSysSetGroups, groups.size(), groups.data()) == 0;
}

// The saved ids stay ours until exec replaces them. As long as they differ from the new user's, that user
// cannot trace this process or open its memory, which is still the parent's, whatever fs.suid_dumpable says.
bool setGid(gid_t gid) noexcept {
  return syscall(kSysSetGids, gid, gid, -1) == 0;
}

bool setUid(uid_t uid) noexcept {
  const bool changes = uid != geteuid();
  if (syscall(kSysSetUids, uid, uid, -1) != 0) return false;
  if (uid == 0 || !changes) return true;
  // With the saved id unchanged the kernel leaves our capabilities in place, and ambient ones outlive exec.
  constexpr std::uint32_t kCapabilityVersion3 = 0x20080522;
  std::array<std::uint32_t, 2> header{kCapabilityVersion3, 0};
  constexpr std::array<std::uint32_t, 6> kNone{};
  return syscall(SYS_capset, header.data(), kNone.data()) == 0;
}

bool tieToParent(pid_t parent) noexcept {
  if (prctl(PR_SET_PDEATHSIG, static_cast<unsigned long>(SIGKILL), 0, 0, 0) != 0) return false;
  // The parent may have died before that. It shows as 0 if we are the first in a new pid namespace.
  const pid_t current = getppid();
  errno = ESRCH;
  return current == parent || current == 0;
}

}  // namespace procward
