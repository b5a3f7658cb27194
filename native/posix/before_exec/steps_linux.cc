// Runs between fork and exec, and calls only the kernel: see setup.h.
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include <array>
#include <csignal>
#include <cstdint>

#include "posix/before_exec/steps.h"
#include "posix/before_exec/syscall_linux.h"

namespace procward::child {
namespace {

// On 32-bit systems the calls with the plain names take 16-bit ids and a small `struct stat`.
#ifdef SYS_setresuid32
constexpr long kSysGetGroups = SYS_getgroups32;
constexpr long kSysGetGids = SYS_getresgid32;
constexpr long kSysGetUids = SYS_getresuid32;
constexpr long kSysSetGroups = SYS_setgroups32;
constexpr long kSysSetGids = SYS_setresgid32;
constexpr long kSysSetUids = SYS_setresuid32;
constexpr long kSysStatAt = SYS_fstatat64;
#else
constexpr long kSysGetGroups = SYS_getgroups;
constexpr long kSysGetGids = SYS_getresgid;
constexpr long kSysGetUids = SYS_getresuid;
constexpr long kSysSetGroups = SYS_setgroups;
constexpr long kSysSetGids = SYS_setresgid;
constexpr long kSysSetUids = SYS_setresuid;
constexpr long kSysStatAt = SYS_newfstatat;
#endif

constexpr int kLastSignal = 64;
using KernelSignalSet = std::uint64_t;

// The kernel's `struct sigaction`. Where an architecture has no restorer, the mask takes its place, and is
// empty all the same.
struct KernelSignalAction {
  void (*handler)(int) = nullptr;  // SIG_DFL.
  unsigned long flags = 0;
  void* restorer = nullptr;
  KernelSignalSet mask = 0;
};

void setSignalAction(int number, const KernelSignalAction& action) {
  callKernel(SYS_rt_sigaction, number, &action, 0, sizeof(KernelSignalSet));
}

KernelSignalAction emptyHandler() {
  KernelSignalAction action;
  action.handler = [](int) {};
#ifdef __x86_64__
  // Only here does the kernel lack code of its own for a handler to return to. 15 is rt_sigreturn.
  constexpr unsigned long kHasRestorer = 0x04000000;
  action.flags = kHasRestorer;
  __asm__("lea 1f(%%rip), %0\n jmp 2f\n 1: mov $15, %%eax\n syscall\n 2:" : "=r"(action.restorer));
#endif
  return action;
}

Errno errorOf(long result) {
  return result < 0 ? static_cast<Errno>(-result) : 0;
}

Errno errorOfWrite(long result, std::size_t size) {
  return result >= 0 && static_cast<std::size_t>(result) < size ? ENOSPC : errorOf(result);
}

}  // namespace

Errno moveDescriptor(Move move) noexcept {
  return errorOf(callKernel(SYS_dup3, move.from, move.to));
}

Errno writeBytes(int descriptor, const void* bytes, std::size_t size) noexcept {
  return errorOfWrite(callKernel(SYS_write, descriptor, bytes, size), size);
}

// Unlike pwrite64, pwritev takes its offset in the same registers on every architecture.
Errno writeBytesAt(int descriptor, off_t offset, std::span<const char> bytes) noexcept {
  const struct {
    const char* start;
    std::size_t size;
  } part{bytes.data(), bytes.size()};
  return errorOfWrite(callKernel(SYS_pwritev, descriptor, &part, 1, offset), bytes.size());
}

void resetSignalHandlers() noexcept {
  static constexpr KernelSignalAction kDefault;
  for (int number = 1; number <= kLastSignal; ++number) {
    // The stop signals stay blocked until unblockSignals() has replaced their handlers.
    const bool stops = number == SIGSTOP || number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
    if (number != SIGKILL && !stops) setSignalAction(number, kDefault);
  }
}

void unblockSignals() noexcept {
  const KernelSignalAction pass = emptyHandler();
  for (const int number : {SIGTSTP, SIGTTIN, SIGTTOU}) setSignalAction(number, pass);
  const KernelSignalSet none = 0;
  callKernel(SYS_rt_sigprocmask, SIG_SETMASK, &none, 0, sizeof none);
}

// closeUnlisted() closes the file later.
Errno enterCgroup(int directory) noexcept {
  const long members = callKernel(SYS_openat, directory, "cgroup.procs", O_WRONLY | O_CLOEXEC);
  return members < 0 ? errorOf(members) : writeBytes(static_cast<int>(members), "0", 1);
}

Errno startSession() noexcept {
  return errorOf(callKernel(SYS_setsid));
}

Errno startProcessGroup() noexcept {
  return errorOf(callKernel(SYS_setpgid));
}

Errno takeTerminal(int terminal) noexcept {
  return errorOf(callKernel(SYS_ioctl, terminal, TIOCSCTTY));
}

Errno tieToParent(pid_t parent) noexcept {
  if (const Errno error = errorOf(callKernel(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL))) return error;
  // The parent may have died before that call. Its id shows as 0 to the first process of a new pid namespace.
  const long current = callKernel(SYS_getppid);
  return current == parent || current == 0 ? 0 : ESRCH;
}

pid_t ownPid() noexcept {
  return static_cast<pid_t>(callKernel(SYS_getpid));
}

Errno enterDirectory(int directory) noexcept {
  return errorOf(callKernel(SYS_fchdir, directory));
}

Errno enterDirectory(const char* path) noexcept {
  return errorOf(callKernel(SYS_chdir, path));
}

Errno changeRoot(const char* path) noexcept {
  return errorOf(callKernel(SYS_chroot, path));
}

Errno setNice(int nice) noexcept {
  return errorOf(callKernel(SYS_setpriority, PRIO_PROCESS, 0, nice));
}

Errno setLimit(const ResolvedLimit& limit) noexcept {
  static_assert(sizeof limit.value == 2 * sizeof(std::uint64_t), "compile with _FILE_OFFSET_BITS=64");
  return errorOf(callKernel(SYS_prlimit64, 0, limit.resource, &limit.value));
}

void setUmask(mode_t mask) noexcept {
  callKernel(SYS_umask, mask);
}

Ids readIds() noexcept {
  // If a call is refused, its ids match nobody's.
  Ids ids{kUnchangedUser, kUnchangedUser, kUnchangedGroup, kUnchangedGroup};
  std::uint32_t saved = 0;
  callKernel(kSysGetUids, &ids.realUser, &ids.effectiveUser, &saved);
  callKernel(kSysGetGids, &ids.realGroup, &ids.effectiveGroup, &saved);
  return ids;
}

long readGroups(std::span<gid_t> buffer) noexcept {
  return callKernel(kSysGetGroups, buffer.size(), buffer.data());
}

Errno setGroups(std::span<const gid_t> groups, gid_t /*primary*/) noexcept {
  return errorOf(callKernel(kSysSetGroups, groups.size(), groups.data()));
}

// The saved ids stay the parent's until exec replaces them. As long as they differ from the new user's, that
// user cannot trace the child or open its memory, which is still the parent's, whatever fs.suid_dumpable
// says.
Errno setGroupIds(gid_t real, gid_t effective) noexcept {
  return errorOf(callKernel(kSysSetGids, real, effective, kUnchangedGroup));
}

Errno setUserIds(uid_t real, uid_t effective) noexcept {
  return errorOf(callKernel(kSysSetUids, real, effective, kUnchangedUser));
}

Errno becomeGroup(gid_t gid) noexcept {
  return setGroupIds(gid, gid);
}

Errno becomeUser(uid_t uid) noexcept {
  const bool changes = uid != readIds().effectiveUser;
  if (const Errno error = setUserIds(uid, uid)) return error;
  if (uid == 0 || !changes) return 0;
  // With the saved id unchanged the kernel leaves our capabilities in place, and ambient ones outlive exec.
  CapabilityHeader header;
  static constexpr CapabilitySets kNone{};
  return errorOf(callKernel(SYS_capset, &header, kNone.data()));
}

bool isRegularFile(const char* path) noexcept {
  struct stat file;  // Filled by the kernel. Zeroing it could become a call to memset().
  // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult)
  return callKernel(kSysStatAt, AT_FDCWD, path, &file) == 0 && S_ISREG(file.st_mode);
}

Errno execute(const char* path, char* const* argv, char* const* envp) noexcept {
  return errorOf(callKernel(SYS_execve, path, argv, envp));
}

void exitNow(int code) noexcept {
  for (;;) callKernel(SYS_exit_group, code);
}

}  // namespace procward::child
