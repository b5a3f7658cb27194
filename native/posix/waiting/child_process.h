#pragma once

#include <sys/types.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "core/descriptor.h"
#include "core/process.h"
#include "posix/containment/guardian.h"
#include "posix/io/terminal.h"
#include "posix/waiting/pidfd_watch.h"
#include "posix/waiting/sigchld_watch.h"

namespace procward {

// A child of ours. Its id cannot be recycled until it is reaped, and signalling and reaping take one lock, so
// no signal can fall between the two.
class ChildProcess final : public Process, public std::enable_shared_from_this<ChildProcess> {
 public:
  void adopt(pid_t pid, Descriptor pidfd, bool leadsGroup, Terminal terminal, GuardianSlot slot) noexcept;

  [[nodiscard]] int pid() const override { return pid_; }
  Delivery signal(int signal) override;
  std::shared_ptr<ProcessSet> tree() override;
  std::optional<ExitStatus> poll() noexcept override;
  void holdId(bool held) noexcept override;
  std::optional<Usage> usage() override;
  [[nodiscard]] int exitDescriptor() const noexcept override { return pidfd_.get(); }
  void watch(uv_loop_s* loop, std::function<void()> onChange) override;
  void unwatch() noexcept override;
  void watchPauses() override;
  bool paused() noexcept override;
  bool resizeTerminal(TerminalSize size) override;
  void closeTerminal() noexcept override;

  // Leaves the child a zombie until reap(), so that its id, which is also its group's, cannot be reused.
  void deferReaping() noexcept;
  void reap() noexcept;

  // These three never reap the child.
  bool running() noexcept;
  bool holdsGroupId() noexcept;
  [[nodiscard]] std::optional<ExitStatus> status() const noexcept;

  // Signals the process group that the child leads, unless the child has been reaped.
  Delivery signalGroup(int signal);

  // A tree is stopped briefly while it is signalled. This keeps that stop from being reported as a pause.
  void hidePauses(bool hidden) noexcept { pausesHidden_ += hidden ? 1 : -1; }

 private:
  enum class State : std::uint8_t { Running, Zombie, Gone };

  State look(siginfo_t& info, Usage* usage, bool take) noexcept;
  State peek() noexcept;
  void reapUnlessWanted() noexcept;

  pid_t pid_ = 0;
  bool leadsGroup_ = false;
  std::atomic<int> pausesHidden_ = 0;

  mutable std::mutex mutex_;
  Descriptor pidfd_;
  Terminal
      terminal_;  // Both ends stay open: macOS drops unread output when the last slave descriptor closes.
  GuardianSlot guardianSlot_;
  std::optional<ExitStatus> status_;
  bool reapingDeferred_ = false;
  bool idHeld_ = false;
  bool reaped_ = false;
  bool paused_ = false;

  // Only the monitor thread uses these.
  std::function<void()> onChange_;
  PidfdWatch pidfdWatch_;
  SigchldWatch sigchldWatch_;
};

}  // namespace procward
