// Closes the descriptors that the child must not inherit. Runs between fork and exec: see setup.h.
#include <fcntl.h>

#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <ctime>

#include "posix/before_exec/steps.h"
#include "posix/before_exec/syscall_linux.h"

namespace procward::child {
namespace {

int highestInUse(const Fork& fork) {
  const ExecPlan& plan = fork.plan;
  int highest = fork.inCgroup ? -1 : plan.cgroup;
  for (const int used :
       {fork.errorPipe, plan.directory, plan.terminal, plan.guardian.table, plan.guardian.lifeline}) {
    if (used > highest) highest = used;
  }
  for (const Move& move : plan.moves) {
    if (move.from > highest) highest = move.from;
  }
  return highest;
}

bool isKept(std::span<const int> kept, int number) {
  for (const int each : kept) {
    if (each >= number) return each == number;
  }
  return false;
}

// Not repeated after EINTR, since Linux has released the number by then.
void closeUnlessKept(std::span<const int> kept, int number) {
  if (!isKept(kept, number)) rawSyscall(SYS_close, number, 0, 0, 0, 0, 0);
}

bool closeGaps(std::span<const int> kept, unsigned flags) {
  unsigned first = 0;
  for (const int number : kept) {
    const auto next = static_cast<unsigned>(number);
    if (first < next && callKernel(kSysCloseRange, first, next - 1, flags) != 0) return false;
    first = next + 1;
  }
  return callKernel(kSysCloseRange, first, ~0U, flags) == 0;
}

bool closeByList(std::span<const int> kept) {
  const long list = callKernel(SYS_openat, AT_FDCWD, "/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (list < 0) return false;
  alignas(DirectoryEntry) std::array<char, 2048> entries;
  for (;;) {
    const long length = callKernel(SYS_getdents64, list, entries.data(), entries.size());
    if (length <= 0) return length == 0;
    for (long at = 0; at < length;) {
      const char* name = entries.data() + at + offsetof(DirectoryEntry, nameStart);
      at += reinterpret_cast<const DirectoryEntry*>(entries.data() + at)->length;
      if (*name == '.') continue;
      int number = 0;
      for (; *name != '\0'; ++name) number = number * 10 + (*name - '0');
      if (number != list) closeUnlessKept(kept, number);
    }
  }
}

// With neither close_range nor /proc, every number in the table is closed. The limit on open files does not
// tell the table's size, since it may have been lowered. select() does: it refuses a closed descriptor inside
// the table and ignores one beyond it.
Errno closeOneByOne(std::span<const int> kept) {
  constexpr int kWordBits = sizeof(unsigned long) * CHAR_BIT;
  constexpr int kLargestTable = 1 << 16;
  std::array<unsigned long, kLargestTable / kWordBits + 1> set;
  // Without `volatile` the compiler would turn this loop into a call to memset().
  for (volatile unsigned long& word : set) word = 0;
  int number = 0;
  for (int end = kWordBits; end <= kLargestTable; end *= 2) {
    for (; number <= end; ++number) closeUnlessKept(kept, number);
    if (isKept(kept, end)) continue;
    timespec noWait{};
    set[end / kWordBits] = 1;
    const long result = callKernel(SYS_pselect6, end + 1, set.data(), 0, 0, &noWait);
    if (result != -EBADF) return result < 0 ? static_cast<Errno>(-result) : 0;
    set[end / kWordBits] = 0;
  }
  return EMFILE;
}

}  // namespace

Errno unshareDescriptors(const Fork& fork, int alsoNeeded) noexcept {
  if (!fork.sharesDescriptors) return 0;
  const int highest = highestInUse(fork) > alsoNeeded ? highestInUse(fork) : alsoNeeded;
  return static_cast<Errno>(-callKernel(kSysCloseRange, highest + 1, ~0U, kCloseRangeUnshare));
}

Errno closeAllBut(std::span<const int> kept, bool hasCloseRange) noexcept {
  if (hasCloseRange && closeGaps(kept, 0)) return 0;
  return closeByList(kept) ? 0 : closeOneByOne(kept);
}

Errno closeUnlisted(const Fork& fork) noexcept {
  // Exec closes a large table faster than we can, and does so after it has let the parent go on.
  constexpr int kLargeTable = 1024;
  if (fork.hasCloseRange && highestInUse(fork) >= kLargeTable && closeGaps(fork.kept, kCloseRangeCloexec))
    return 0;
  return closeAllBut(fork.kept, fork.hasCloseRange);
}

}  // namespace procward::child
