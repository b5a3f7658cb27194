// Runs between fork and exec. See child.h for what that forbids.
#include "posix/before_exec/setup.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <charconv>
#include <csignal>

#include "posix/containment/guardian.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

class ChildSetup {
 public:
  explicit ChildSetup(Fork& fork) : fork_(fork), plan_(fork.plan), setup_(*fork.plan.setup) {}

  // Whatever needs privilege comes before the change of user, and what that change would undo comes after.
  [[noreturn]] void run() const {
    require(unshareDescriptors(fork_), ExecStep::Unshare);
    resetSignalHandlers();
    join();
    if (plan_.directory >= 0) require(fchdir(plan_.directory) == 0, ExecStep::Directory);
    for (const Move& move : plan_.moves) {
      require(retryInterrupted([&] { return dup2(move.from, move.to); }) != -1, ExecStep::Duplicate);
    }
    require(closeUnlisted(fork_), ExecStep::Close);
    restrain();
    if (plan_.cwd != nullptr) require(chdir(plan_.cwd) == 0, ExecStep::Directory);
    if (plan_.tiedToParent != 0) require(tieToParent(plan_.tiedToParent), ExecStep::Tie);
    constexpr std::size_t kPidDigits = 10;
    if (plan_.listenPid != nullptr)
      *std::to_chars(plan_.listenPid, plan_.listenPid + kPidDigits, getpid()).ptr = '\0';
    unblockSignals();
    execute();
  }

 private:
  // A Ctrl-Z that stopped us short of exec would hold the launching thread, which cannot stop while it waits,
  // and so keep the terminal from the shell. These handlers let it pass, and exec removes them.
  static void unblockSignals() {
    struct sigaction pass {};
    pass.sa_handler = [](int) {};
    for (const int number : {SIGTSTP, SIGTTIN, SIGTTOU}) sigaction(number, &pass, nullptr);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
  }

  [[noreturn]] void fail(ExecStep step, int number, std::size_t index) const {
    ExecFailure failure{};
    failure.step = step;
    failure.number = number;
    failure.index = index;
    fork_.failure = failure;
    if (fork_.errorPipe >= 0)
      retryInterrupted([&] { return write(fork_.errorPipe, &failure, sizeof failure); });
    constexpr int kCouldNotRun = 127;
    _exit(kCouldNotRun);
  }

  void require(bool succeeded, ExecStep step, std::size_t index = 0) const {
    if (!succeeded) fail(step, errno, index);
  }

  void join() const {
    if (plan_.cgroup >= 0 && !fork_.inCgroup) {
      // closeUnlisted() takes it later.
      const int members = openat(plan_.cgroup, "cgroup.procs", O_WRONLY | O_CLOEXEC);
      require(members >= 0 && retryInterrupted([&] { return write(members, "0", 1); }) == 1,
              ExecStep::Cgroup);
    }
    if (plan_.newSession) require(setsid() != -1, ExecStep::Session);
    if (plan_.newProcessGroup) require(setpgid(0, 0) == 0, ExecStep::ProcessGroup);
    if (plan_.terminal >= 0) require(ioctl(plan_.terminal, TIOCSCTTY, 0) == 0, ExecStep::Terminal);
    if (plan_.guardian.table >= 0) require(writeGuardianNote(plan_.guardian, getpid()), ExecStep::Guardian);
  }

  void restrain() const {
    if (plan_.callersNice) setpriority(PRIO_PROCESS, 0, *plan_.callersNice);
    if (setup_.nice) require(setpriority(PRIO_PROCESS, 0, *setup_.nice) == 0, ExecStep::Nice);
    for (std::size_t i = 0; i < plan_.limits.size(); ++i) {
      require(setrlimit(plan_.limits[i].resource, &plan_.limits[i].value) == 0, ExecStep::Limit, i);
    }
    if (setup_.umask) umask(static_cast<mode_t>(*setup_.umask));
    if (setup_.root) require(chroot(setup_.root->c_str()) == 0 && chdir("/") == 0, ExecStep::Root);
    if (plan_.groups) require(setGroups(*plan_.groups), ExecStep::Groups);
    if (setup_.gid) require(setGid(*setup_.gid), ExecStep::Gid);
    if (setup_.uid) require(setUid(*setup_.uid), ExecStep::Uid);
  }

  // There are several programs when only the child can tell which is there: as another user or in a new root.
  [[noreturn]] void execute() const {
    int number = ENOENT;
    std::size_t culprit = plan_.programs.size();
    for (std::size_t i = 0; i < plan_.programs.size(); ++i) {
      retryInterrupted([&] { return execve(plan_.programs[i], plan_.argv.data(), plan_.envp.data()); });
      const int failure = errno;
      if (plan_.programs.size() == 1) fail(ExecStep::Exec, failure, i);
      struct stat file {};
      if (stat(plan_.programs[i], &file) != 0 || !S_ISREG(file.st_mode)) continue;
      if (failure != EACCES) fail(ExecStep::Exec, failure, i);
      if (number != EACCES) culprit = i;
      number = EACCES;
    }
    fail(ExecStep::Exec, number, culprit);
  }

  Fork& fork_;
  const ExecPlan& plan_;
  const PosixSetup& setup_;
};

}  // namespace

void runChild(Fork& fork) noexcept {
  fork.childRan.store(true, std::memory_order_relaxed);
  ChildSetup(fork).run();
}

}  // namespace procward
