// Runs between fork and exec: see setup.h. The child has its own copy of our memory, and macOS offers system
// calls only through its C library, so these steps use the library's async-signal-safe functions.
#include <libproc.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <csignal>

#include "posix/before_exec/steps.h"
#include "posix/system/errors.h"

namespace procward::child {
namespace {

Errno errorOf(long result) {
  return result == -1 ? errno : 0;
}

Errno errorOfWrite(ssize_t result, std::size_t size) {
  return result >= 0 && static_cast<std::size_t>(result) < size ? ENOSPC : errorOf(result);
}

}  // namespace

Errno unshareDescriptors(const Fork& /*fork*/, int /*alsoNeeded*/) noexcept {
  return 0;
}

Errno moveDescriptor(Move move) noexcept {
  return errorOf(retryInterrupted([&] { return dup2(move.from, move.to); }));
}

// proc_pidinfo() and mmap() are bare system calls, and with one thread the list cannot change.
Errno closeUnlisted(const Fork& fork) noexcept {
  const int room = proc_pidinfo(getpid(), PROC_PIDLISTFDS, 0, nullptr, 0);
  if (room <= 0) return errno != 0 ? errno : EIO;
  void* list = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (list == MAP_FAILED) return errno;
  errno = 0;  // Both a failure and an empty list give 0.
  const int length = proc_pidinfo(getpid(), PROC_PIDLISTFDS, 0, list, room);
  if (length <= 0) return errno;
  for (const proc_fdinfo& open : std::span(static_cast<proc_fdinfo*>(list), length / sizeof(proc_fdinfo))) {
    if (!std::ranges::binary_search(fork.kept, open.proc_fd)) close(open.proc_fd);
  }
  return 0;
}

Errno writeBytes(int descriptor, const void* bytes, std::size_t size) noexcept {
  return errorOfWrite(retryInterrupted([&] { return write(descriptor, bytes, size); }), size);
}

Errno writeBytesAt(int descriptor, off_t offset, std::span<const char> bytes) noexcept {
  return errorOfWrite(
      retryInterrupted([&] { return pwrite(descriptor, bytes.data(), bytes.size(), offset); }), bytes.size());
}

void resetSignalHandlers() noexcept {
  struct sigaction action {};
  action.sa_handler = SIG_DFL;
  for (int number = 1; number < NSIG; ++number) {
    if (number != SIGKILL && number != SIGSTOP) sigaction(number, &action, nullptr);
  }
}

void unblockSignals() noexcept {
  struct sigaction pass {};
  pass.sa_handler = [](int) {};
  for (const int number : {SIGTSTP, SIGTTIN, SIGTTOU}) sigaction(number, &pass, nullptr);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
}

// No plan has a cgroup on macOS.
Errno enterCgroup(int /*directory*/) noexcept {
  return ENOTSUP;
}

Errno startSession() noexcept {
  return errorOf(setsid());
}

Errno startProcessGroup() noexcept {
  return errorOf(setpgid(0, 0));
}

Errno takeTerminal(int terminal) noexcept {
  return errorOf(ioctl(terminal, TIOCSCTTY, 0));
}

// No plan asks for this on macOS, which has no parent-death signal. The guardian does the work instead.
Errno tieToParent(pid_t /*parent*/) noexcept {
  return ENOTSUP;
}

pid_t ownPid() noexcept {
  return getpid();
}

Errno enterDirectory(int directory) noexcept {
  return errorOf(fchdir(directory));
}

Errno enterDirectory(const char* path) noexcept {
  return errorOf(chdir(path));
}

Errno changeRoot(const char* path) noexcept {
  return errorOf(chroot(path));
}

Errno setNice(int nice) noexcept {
  return errorOf(setpriority(PRIO_PROCESS, 0, nice));
}

Errno setLimit(const ResolvedLimit& limit) noexcept {
  return errorOf(setrlimit(limit.resource, &limit.value));
}

void setUmask(mode_t mask) noexcept {
  umask(mask);
}

Ids readIds() noexcept {
  return {getuid(), geteuid(), getgid(), getegid()};
}

long readGroups(std::span<gid_t> buffer) noexcept {
  return getgroups(static_cast<int>(buffer.size()), buffer.data());
}

// macOS keeps the effective group as the first entry of the list. That entry must be the final one already:
// setgid() to a group further down swaps the two, which would leave the child a member of the parent's group.
Errno setGroups(std::span<const gid_t> groups, gid_t primary) noexcept {
  std::array<gid_t, NGROUPS_MAX> list{primary};
  std::size_t count = 1;
  for (const gid_t group : groups) {
    if (group == primary) continue;
    if (count == list.size()) return EINVAL;
    list[count++] = group;
  }
  return errorOf(setgroups(static_cast<int>(count), list.data()));
}

Errno setGroupIds(gid_t real, gid_t effective) noexcept {
  return errorOf(setregid(real, effective));
}

Errno setUserIds(uid_t real, uid_t effective) noexcept {
  return errorOf(setreuid(real, effective));
}

Errno becomeGroup(gid_t gid) noexcept {
  return errorOf(setgid(gid));
}

Errno becomeUser(uid_t uid) noexcept {
  return errorOf(setuid(uid));
}

bool isRegularFile(const char* path) noexcept {
  struct stat file {};
  return stat(path, &file) == 0 && S_ISREG(file.st_mode);
}

Errno execute(const char* path, char* const* argv, char* const* envp) noexcept {
  return errorOf(retryInterrupted([&] { return execve(path, argv, envp); }));
}

void exitNow(int code) noexcept {
  _exit(code);
}

}  // namespace procward::child
