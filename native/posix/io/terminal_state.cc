#include "core/terminal_state.h"

#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "posix/io/own_terminal.h"
#include "posix/system/blocked_signals.h"
#include "posix/system/process_table.h"

namespace procward {
namespace {

// The shell and its other jobs descend from the session's leader without passing through this process. What a
// child left behind either descends from this process, or is an orphan whose parent is outside the session.
bool belongsToAnotherJob(pid_t pid) {
  const pid_t session = getsid(0);
  // Recycled ids could make the chain a loop.
  constexpr int kMostAncestors = 1000;
  for (int depth = 0; depth < kMostAncestors && pid > 0 && pid != getpid(); ++depth) {
    if (pid == session) return true;
    const auto info = getsid(pid) == session ? readProcess(pid) : std::nullopt;
    if (!info) break;
    pid = info->parent;
  }
  return false;
}

bool isAnotherJob(pid_t group) {
  // The group has no id here if it is outside our pid namespace.
  if (group <= 0) return true;
  if (!processTableReadable()) return getpgid(group) == group;
  return std::ranges::any_of(
      listProcesses(), [group](pid_t pid) { return getpgid(pid) == group && belongsToAnotherJob(pid); });
}

bool hidesTypedLine(const termios& modes) {
  return (modes.c_lflag & ICANON) != 0 && (modes.c_lflag & ECHO) == 0;
}

}  // namespace

std::vector<char> saveTerminal() {
  const OwnTerminal terminal;
  termios modes{};
  if (terminal.foregroundGroup() != getpgrp() || tcgetattr(terminal.descriptor(), &modes) != 0) return {};
  std::vector<char> saved(sizeof modes);
  std::memcpy(saved.data(), &modes, sizeof modes);
  return saved;
}

void restoreTerminal(std::span<const char> saved) {
  termios modes{};
  if (saved.size() != sizeof modes) return;
  std::memcpy(&modes, saved.data(), sizeof modes);
  const OwnTerminal terminal;
  const pid_t holder = terminal.foregroundGroup();
  if (holder != getpgrp() && (isAnotherJob(holder) || !terminal.setForegroundGroup(getpgrp()))) return;
  // If something takes the terminal just now, SIGTTOU must not stop this process.
  const BlockedSignals blocked;
  // Half a password that was typed at the child's prompt must not become the answer to the next one.
  termios left{};
  if (tcgetattr(terminal.descriptor(), &left) == 0 && hidesTypedLine(left) && !hidesTypedLine(modes))
    tcflush(terminal.descriptor(), TCIFLUSH);
  tcsetattr(terminal.descriptor(), TCSANOW, &modes);
}

}  // namespace procward
