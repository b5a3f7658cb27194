#include "posix/waiting/launched_process.h"

#include <fcntl.h>

#include <csignal>
#include <utility>

#include "core/error.h"
#include "posix/containment/tree.h"
#include "posix/system/process_table.h"

namespace procward {

std::shared_ptr<ProcessSet> LaunchedProcess::tree() {
  auto tree = std::make_shared<Tree>();
  tree->addChild(shared_from_this());
  return tree;
}

std::optional<Usage> LaunchedProcess::usage() {
  auto usage = readUsage(pid_);
  // If the process is still running after the read, the id was its own during the read.
  if (!running()) return std::nullopt;
  if (!usage) throw unsupported("inspect", "the process table cannot be read");
  return usage;
}

bool LaunchedProcess::resizeTerminal(TerminalSize size) {
  const std::lock_guard lock(mutex_);
  if (terminal_.master) setTerminalSize(terminal_.master.get(), size);
  return static_cast<bool>(terminal_.master);
}

void LaunchedProcess::closeTerminal() noexcept {
  const std::lock_guard lock(mutex_);
  terminal_ = {};
}

ExitStatus toExitStatus(int code, int status, const Usage& usage) {
  constexpr int kCodeMask = 0xff;  // macOS keeps more bits here than a shell would show.
  if (code == CLD_EXITED) return {status & kCodeMask, std::nullopt, false, usage};
  return {std::nullopt, status, code == CLD_DUMPED, usage};
}

void moveAboveLaunchBand(Descriptor& descriptor) noexcept {
  constexpr int kBandStart = 64;
  constexpr int kBandEnd = 128;
  if (descriptor.get() < kBandStart || descriptor.get() >= kBandEnd) return;
  if (Descriptor moved(fcntl(descriptor.get(), F_DUPFD_CLOEXEC, kBandEnd)); moved)
    descriptor = std::move(moved);
}

}  // namespace procward
