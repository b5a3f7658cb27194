// The keeper's own code: see keeper_program_linux.h.
//
// After its exec the keeper has only its own code and the addon's constants. There is no C library, no
// writable global, no thread-local storage and no relocation. So this file uses neither the standard library
// nor anything that the compiler would turn into a call to it, such as zeroing or copying a large object.
#include "posix/before_exec/keeper_program_linux.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <csignal>
#include <cstddef>

#include "posix/before_exec/steps.h"
#include "posix/before_exec/syscall_linux.h"

// Marks a function that may run after the exec. The image need not hold any code but that of this section.
// The stack protector would read its canary from the C library.
#define KEEPER_CODE __attribute__((section("procward_keeper"), no_stack_protector))

// The analyzer cannot see that the kernel fills the buffers that it is given.
// NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult)
namespace procward {
namespace {

// The descriptors of a keeper. The image's number is part of kImagePath.
constexpr int kStateDescriptor = 0;
constexpr int kHostSocket = 1;
constexpr int kImageDescriptor = 2;
constexpr char kImagePath[] = "/proc/self/fd/2";
constexpr char kKeeperName[] = "procward-keeper";

constexpr std::uint64_t kEverySignal = ~std::uint64_t{0};

struct KernelTime {
  long seconds;
  long nanoseconds;
};

// All that a keeper knows. It crosses the exec through a pipe.
struct KeeperState {
  pid_t host;
  pid_t group;   // The member's id, which is also that of its process group.
  pid_t member;  // 0 once the member has been reaped.
  bool bound;
  bool reportsPauses;
  bool holdsMember;
};

// As callKernel(). With every signal blocked, no call fails with EINTR.
template <typename A = long, typename B = long, typename C = long, typename D = long, typename E = long>
[[gnu::always_inline]] inline long keeperCall(long number, A a = 0, B b = 0, C c = 0, D d = 0, E e = 0) {
  return inlineSyscall(number, toSyscallWord(a), toSyscallWord(b), toSyscallWord(c), toSyscallWord(d),
                       toSyscallWord(e), 0);
}

[[noreturn]] KEEPER_CODE void endKeeper(int code) {
  for (;;) keeperCall(SYS_exit_group, code);
}

KEEPER_CODE void sleepOn(long milliseconds, int descriptor, int other) {
  constexpr long kNanosecondsPerMs = 1'000'000;
  pollfd sources[2] = {{descriptor, POLLIN, 0}, {other, POLLIN, 0}};
  KernelTime timeout{0, milliseconds * kNanosecondsPerMs};
  keeperCall(SYS_ppoll, sources, 2, milliseconds < 0 ? nullptr : &timeout);
}

// Every signal is blocked. This descriptor is readable while one is pending.
KEEPER_CODE int openSignalSource() {
  return static_cast<int>(keeperCall(SYS_signalfd4, -1, &kEverySignal, sizeof kEverySignal, O_CLOEXEC));
}

KEEPER_CODE bool takeSignal(siginfo_t& info) {
  KernelTime noWait{0, 0};
  return keeperCall(SYS_rt_sigtimedwait, &kEverySignal, &info, &noWait, sizeof kEverySignal) > 0;
}

// Returns the id of a child that has something to report, 0 if none has, or a negated errno.
KEEPER_CODE long pollChild(pid_t pid, int options, siginfo_t& info, KernelUsage* usage = nullptr) {
  info.si_pid = 0;
  const long result = keeperCall(SYS_waitid, pid == 0 ? P_ALL : P_PID, pid, &info, options | WNOHANG, usage);
  return result < 0 ? result : info.si_pid;
}

KEEPER_CODE void sendReport(int socket, const KeeperReport& report) {
  for (;;) {
    const long result = keeperCall(SYS_sendto, socket, &report, sizeof report, MSG_NOSIGNAL);
    if (result != -ENOMEM && result != -ENOBUFS) return;
    sleepOn(1, -1, -1);
  }
}

KEEPER_CODE void sendNews(int socket, KeeperReport::Kind kind) {
  KeeperReport report;
  report.kind = kind;
  sendReport(socket, report);
}

// The id of a child is safe to use, since only this process can reap it. The child's process group is killed
// too, so that a process which forks and exits in a loop cannot stay ahead. That group holds no stranger if
// the member or the child created it, or if it lies in another session.
KEEPER_CODE bool killChild(const KeeperState& state, pid_t child) {
  const long group = keeperCall(SYS_getpgid, child);
  const bool contained =
      group == state.group || group == child || keeperCall(SYS_getsid, child) != keeperCall(SYS_getsid, 0);
  if (group > 1 && contained) keeperCall(SYS_kill, -group, SIGKILL);
  return keeperCall(SYS_kill, child, SIGKILL) == 0;
}

// Not every kernel lists a process's children, so each id in /proc is offered to waitid(), which accepts only
// a child. Returns true if any child could be killed.
KEEPER_CODE bool killChildren(const KeeperState& state) {
  const long table = keeperCall(SYS_openat, AT_FDCWD, "/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  alignas(DirectoryEntry) char entries[512];
  bool killed = false;
  for (long length = 0; (length = keeperCall(SYS_getdents64, table, entries, sizeof entries)) > 0;) {
    for (long at = 0; at < length; at += reinterpret_cast<const DirectoryEntry*>(entries + at)->length) {
      pid_t pid = 0;
      for (const char* name = entries + at + offsetof(DirectoryEntry, nameStart);
           *name >= '0' && *name <= '9';)
        pid = pid * 10 + (*name++ - '0');
      siginfo_t info;
      if (pid > 1 && pollChild(pid, WEXITED | WNOWAIT, info) >= 0) killed = killChild(state, pid) || killed;
    }
  }
  keeperCall(SYS_close, table);
  return killed;
}

// The host may have called seteuid(), and only an effective id of 0 may kill the processes of other users.
KEEPER_CODE void regainRoot() {
#ifdef SYS_getuid32
  if (keeperCall(SYS_getuid32) == 0 && keeperCall(SYS_geteuid32) != 0) keeperCall(SYS_setuid32, 0);
#else
  if (keeperCall(SYS_getuid) == 0 && keeperCall(SYS_geteuid) != 0) keeperCall(SYS_setuid, 0);
#endif
}

// Each death hands this process the next generation, so it kills its children until it has none, or until it
// has only such as it may not signal.
[[noreturn]] KEEPER_CODE void loseHost(const KeeperState& state) {
  if (!state.bound) endKeeper(0);
  regainRoot();
  constexpr int kMostIdleRounds = 3;
  constexpr long kRoundMs = 20;
  const int signals = openSignalSource();
  bool killed = state.member != 0 && killChild(state, state.member);
  for (int idle = 0; idle < kMostIdleRounds;) {
    sleepOn(killed ? kRoundMs : 1, signals, -1);
    siginfo_t info;
    while (takeSignal(info)) continue;
    long reaped = 0;
    while ((reaped = pollChild(0, WEXITED, info)) > 0) idle = 0;
    if (reaped == -ECHILD) break;
    killed = killChildren(state);
    idle = killed ? 0 : idle + 1;
  }
  endKeeper(0);
}

// Returns false if no request was waiting.
KEEPER_CODE bool takeRequest(KeeperState& state, int flags) {
  KeeperRequest request = KeeperRequest::ReportPauses;
  const long length = keeperCall(SYS_recvfrom, kHostSocket, &request, sizeof request, flags);
  if (length == 0 || length == -ECONNRESET) loseHost(state);
  if (length < 0) return false;
  if (request == KeeperRequest::ReportPauses) {
    state.reportsPauses = true;
  } else {
    state.holdsMember = request == KeeperRequest::HoldMember;
  }
  return true;
}

// A program that signals its parent, as an X server does when it is ready, means the host. Any other signal
// is dropped, so that the keeper outlasts a SIGTERM that was sent to a whole service.
KEEPER_CODE void forwardSignals(const KeeperState& state) {
  siginfo_t info;
  while (takeSignal(info)) {
    if (info.si_code > 0 || info.si_pid <= 0 || state.member == 0) continue;
    const bool fromMember =
        info.si_pid == state.member || keeperCall(SYS_getpgid, info.si_pid) == state.group;
    if (fromMember && keeperCall(SYS_getppid) == state.host) keeperCall(SYS_kill, state.host, info.si_signo);
  }
}

// The host asks for the hold and then looks for this report, while we send the report and then look for the
// hold. So either the host sees that the member has ended, or the member's id lasts until the host's kill().
KEEPER_CODE void reportExit(KeeperState& state, KeeperReport& report) {
  forwardSignals(state);
  siginfo_t info;
  report.kind = KeeperReport::Kind::Exited;
  // Without WEXITED, waitid() does not count a zombie as a child.
  report.alone = pollChild(0, WSTOPPED | WNOWAIT, info) == -ECHILD;
  sendReport(kHostSocket, report);
  // This keeps the host's end readable, whichever thread takes the report.
  keeperCall(SYS_shutdown, kHostSocket, SHUT_WR);
  while (takeRequest(state, MSG_DONTWAIT)) continue;
  while (state.holdsMember) takeRequest(state, 0);
  state.member = 0;
}

// Returns false if no child had ended. Exits if there is no child.
KEEPER_CODE bool reapOne(KeeperState& state) {
  siginfo_t info;
  KeeperReport report;
  const long pid = pollChild(0, WEXITED | WNOWAIT, info, &report.usage);
  if (pid == -ECHILD) endKeeper(0);
  if (pid <= 0) return false;
  report.code = info.si_code;
  report.status = info.si_status;
  // A child that has asked to be traced by its parent also reports its stops here.
  const bool ended = report.code == CLD_EXITED || report.code == CLD_KILLED || report.code == CLD_DUMPED;
  if (ended && pid == state.member) reportExit(state, report);
  pollChild(static_cast<pid_t>(pid), ended ? WEXITED : WSTOPPED, info);
  return true;
}

// Returns only if it fails, with the errno. The pipe gets the lowest free number, which is kStateDescriptor.
KEEPER_CODE int executeImage(const KeeperState& state) {
  int ends[2] = {-1, -1};
  const char* arguments[2] = {kKeeperName, nullptr};
  long result = keeperCall(SYS_pipe2, ends, 0);
  if (result >= 0) result = keeperCall(SYS_write, ends[1], &state, sizeof state);
  keeperCall(SYS_close, ends[1]);
  if (result >= 0) result = keeperCall(SYS_execve, kImagePath, arguments, arguments + 1);
  keeperCall(SYS_close, ends[0]);
  return static_cast<int>(-result);
}

[[noreturn]] KEEPER_CODE void serveHost(KeeperState& state, bool inHostsMemory) {
  constexpr long kLongestInHostsMemoryMs = 5;
  constexpr int kMostRoundsInHostsMemory = 8;
  constexpr long kPollingMs = 10;
  keeperCall(SYS_prctl, PR_SET_NAME, kKeeperName);
  int signals = openSignalSource();
  for (int rounds = 0;;) {
    while (takeRequest(state, MSG_DONTWAIT)) continue;
    forwardSignals(state);
    const bool reaped = reapOne(state);
    siginfo_t info;
    if (state.reportsPauses && state.member != 0 && pollChild(state.member, WSTOPPED | WCONTINUED, info) > 0)
      sendNews(kHostSocket, KeeperReport::Kind::PauseChanged);
    if (inHostsMemory && rounds++ >= (reaped ? kMostRoundsInHostsMemory : 1)) {
      keeperCall(SYS_close, signals);
      executeImage(state);
      // Staying in the host's memory is better than letting the orphans go.
      inHostsMemory = false;
      signals = openSignalSource();
    }
    if (!reaped)
      sleepOn(inHostsMemory ? kLongestInHostsMemoryMs : signals < 0 ? kPollingMs : -1, kHostSocket, signals);
  }
}

int enterMember(void* fork) {
  runChild(*static_cast<Fork*>(fork));
}

// Launches the member, as forkChild() would have done on the host's thread.
child::Errno launchMember(KeeperStart& start) {
  Fork& fork = *start.fork;
  const int highest = start.socket > start.image ? start.socket : start.image;
  if (const child::Errno error = child::unshareDescriptors(fork, highest)) return error;
  fork.sharesDescriptors = false;
  fork.keeper = child::ownPid();
  // The kernel stores the id before the member runs, so the host has it even if this process is killed.
  constexpr int kFlags = CLONE_VM | CLONE_VFORK | CLONE_PARENT_SETTID | SIGCHLD;
  const long member = rawClone(kFlags, start.memberStack, &start.member, enterMember, &fork);
  if (member < 0) return static_cast<child::Errno>(-member);
  const int kept[2] = {start.socket + start.image - highest, highest};
  return child::closeAllBut(kept, fork.hasCloseRange);
}

child::Errno becomeKeeper(KeeperStart& start) {
  // The C library does not let a thread block the signals that it uses itself.
  keeperCall(SYS_rt_sigprocmask, SIG_SETMASK, &kEverySignal, 0, sizeof kEverySignal);
  // If the host ignores SIGCHLD, the kernel would reap the member before we have seen its status.
  static constexpr unsigned long kDefaultAction[8] = {};
  keeperCall(SYS_rt_sigaction, SIGCHLD, kDefaultAction, 0, sizeof kEverySignal);
  const long refusal = keeperCall(SYS_prctl, PR_SET_CHILD_SUBREAPER, 1);
  if (refusal != 0) return static_cast<child::Errno>(-refusal);
  // A SIGKILL for the host's process group must miss us. We stay in its session, because a member whose
  // parent is in another session would ignore SIGTSTP.
  if (const child::Errno error = child::startProcessGroup()) return error;
  if (start.fork != nullptr) {
    if (const child::Errno error = launchMember(start)) return error;
  }
  keeperCall(SYS_chdir, "/");
  keeperCall(SYS_close, kStateDescriptor);
  long result = keeperCall(SYS_dup3, start.image, kImageDescriptor, O_CLOEXEC);
  if (result >= 0) result = keeperCall(SYS_dup3, start.socket, kHostSocket, 0);
  if (result < 0) return static_cast<child::Errno>(-result);
  keeperCall(SYS_close, start.image);
  keeperCall(SYS_close, start.socket);
  return 0;
}

}  // namespace

KEEPER_CODE int runKeeper(void* argument) noexcept {
  KeeperStart& start = *static_cast<KeeperStart*>(argument);
  const int error = start.error = becomeKeeper(start);
  KeeperState state{start.host, start.member, start.member, start.bound || error != 0, false, false};
  if (start.fork == nullptr) {
    if (error == 0) start.error = executeImage(state);
    endKeeper(0);
  }
  sendNews(error == 0 ? kHostSocket : start.socket, KeeperReport::Kind::Started);
  if (error != 0 && state.member == 0) endKeeper(0);
  if (error != 0) loseHost(state);
  serveHost(state, true);
}

// The kernel enters a program with the stack aligned as it is before a call, and not as after one.
#ifdef __x86_64__
__attribute__((force_align_arg_pointer))
#endif
KEEPER_CODE void
resumeKeeper() noexcept {
  KeeperState state;
  if (keeperCall(SYS_read, kStateDescriptor, &state, sizeof state) != sizeof state) endKeeper(1);
  keeperCall(SYS_close, kStateDescriptor);
  if (state.group == 0) sendNews(kHostSocket, KeeperReport::Kind::Resumed);
  serveHost(state, false);
}

}  // namespace procward
// NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult)

#undef KEEPER_CODE
