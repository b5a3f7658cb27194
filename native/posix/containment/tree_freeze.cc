// Freezes and thaws a Tree.
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <thread>
#include <utility>

#include "core/error.h"
#include "engine/timer.h"
#include "posix/containment/tree.h"
#include "posix/waiting/launched_process.h"

namespace procward {
namespace {

void letOthersRun() {
  std::this_thread::sleep_for(std::chrono::microseconds(50));
}

}  // namespace

void Tree::Member::suspend() {
  try {
    if (process->signal(kPause) == Delivery::Sent) freeze.ours = true;
  } catch (const SystemError& error) {
    if (error.number != EPERM) throw;
    freeze.unstoppable = true;
  }
}

// A process that is inside fork() when SIGSTOP is sent finishes that first. Returns true if the process has
// changed state since we last looked, and so may have a child that we have not seen.
bool Tree::Member::awaitFrozen(double sinceMs, double longestMs) {
  // A blocked process may never stop: a parent in vfork() waits for its frozen child.
  constexpr double kBlockedMs = 5;
  bool stirred = false;
  while (!freeze.unstoppable) {
    const RunState state = busiestThread(process->pid());
    stirred = std::exchange(freeze.state, state) != state || stirred;
    if (state >= RunState::Stopped || !process->alive()) break;
    if (state == RunState::Blocked && !stirred) break;
    // SIGSTOP is repeated, since a process that was not yet frozen may have sent this one SIGCONT.
    suspend();
    if (nowMs() - sinceMs > (state == RunState::Blocked ? kBlockedMs : longestMs)) break;
    letOthersRun();
  }
  return stirred;
}

void Tree::Member::thaw() noexcept {
  if (std::exchange(freeze.ours, false)) Attempts().run([&] { static_cast<void>(process->signal(kResume)); });
}

// Sends SIGSTOP to a member that this freeze meets for the first time, and returns whether it was one.
bool Tree::visit(Member& member, Purpose purpose, Found found) {
  if (std::exchange(member.freeze.visited, true)) return false;
  const auto info = found == Found::JustNow ? member.process->info() : member.process->reread();
  if (!info) return true;
  member.freeze.parent = info->parent;
  if (info->state != RunState::Stopped) {
    const bool unnoticed = frozen_.contains(info->parent) || keepers_.contains(info->parent);
    member.freeze.unstoppable = purpose != Purpose::Pause && !unnoticed && !onlookers_.add(info->parent);
    if (!member.freeze.unstoppable) member.suspend();
  }
  if (!member.freeze.unstoppable) frozen_.insert(member.process->pid());
  return true;
}

// Makes one pass from the top down.
//
// A parent has to be at a standstill before its child is stopped. SIGSTOP wakes a parent from waitpid(), and
// if the child has stopped by the time that the parent runs, the call reports that before the parent stops
// too. After the thaw a shell would then take the terminal from its job, and runuser would stop itself.
Tree::Pass Tree::suspendNewcomers(Purpose purpose) {
  // On a busy machine one parent can wait hundreds of milliseconds for its turn to stop.
  constexpr double kAllParentsMs = 1500;
  const double start = nowMs();
  Census census;
  gatherRoots();
  Pass pass{false, !gatherAdopted(census)};
  for (std::size_t i = 0; i < members_.size(); ++i) {
    Member& member = members_[i];
    pass.metNewcomer = visit(member, purpose, Found::Earlier) || pass.metNewcomer;
    const auto children = census.childrenOf(member.process->pid());
    if (purpose != Purpose::Kill && !children.empty() && !member.freeze.state)
      member.awaitFrozen(nowMs(), start + kAllParentsMs - nowMs());
    // The children get SIGSTOP now, so that most of them have stopped by the time that the loop reaches them.
    const auto parent = member.process;
    for (const pid_t child : children) {
      if (known_.contains(child) || !gatherChild(*parent, child)) continue;
      pass.metNewcomer = visit(members_.back(), purpose, Found::JustNow) || pass.metNewcomer;
    }
  }
  return pass;
}

// A process that forks and exits in a loop has usually forked again by the time that our SIGSTOP arrives. A
// signal to its process group cannot be outrun, since the kernel also gives it to a child that is being born.
// The id of a group cannot be reused while a frozen member is in it. The group holds no stranger if a process
// that we launched created it, or if it lies in a session other than ours.
void Tree::suspendProcessGroups() {
  std::unordered_set<pid_t> launched;
  for (const auto& child : children_) launched.insert(child->pid());
  const pid_t ours = getsid(0);
  std::unordered_set<pid_t> done;
  for (const Member& member : members_) {
    const pid_t pid = member.process->pid();
    const pid_t group = member.freeze.ours ? getpgid(pid) : -1;
    if (group <= 1 || done.contains(group)) continue;
    const pid_t session = getsid(pid);
    const bool contained = launched.contains(group) || (session > 0 && ours >= 0 && session != ours);
    if (contained && member.process->alive() && done.insert(group).second) kill(-group, SIGSTOP);
  }
}

// A line of processes that each fork at once can stay ahead of the walk until the system runs out of ids, but
// none is lost meanwhile. So the walk goes on while it gains, unless there is a part that we cannot stop.
void Tree::freeze(Purpose purpose) {
  constexpr double kLongestMs = 30'000;
  constexpr double kFruitlessMs = 2000;
  constexpr double kRunningMs = 500;
  constexpr double kChaseMs = 250;
  constexpr int kCalmPasses = 2;
  // A whole process group can be stopped at a stroke, but thawing it would also wake those that someone else
  // had stopped.
  for (const auto& child : children_) {
    if (purpose == Purpose::Kill) Attempts().run([&] { child->signalGroup(kPause); });
  }
  const double start = nowMs();
  double gainedAt = start;
  for (int passes = 1; nowMs() < std::min(gainedAt + kFruitlessMs, start + kLongestMs); ++passes) {
    const Pass pass = suspendNewcomers(purpose);
    bool changed = pass.metNewcomer;
    bool gained = pass.metNewcomer;
    const double since = nowMs();
    for (Member& member : members_) {
      const bool stirred = member.awaitFrozen(since, kRunningMs);
      if (!stirred && member.freeze.state == RunState::Running) member.freeze.unstoppable = true;
      changed = changed || stirred;
      gained = gained && !member.freeze.unstoppable;
    }
    if (gained) gainedAt = nowMs();
    if (!changed && (!pass.missedOrphan || nowMs() > gainedAt + kChaseMs)) return;
    if (!changed) letOthersRun();
    if (changed && passes > kCalmPasses && purpose != Purpose::Signal && !keepers_.empty())
      suspendProcessGroups();
  }
}

// Children are thawed first, so that a parent never sees them stopped.
void Tree::endFreeze(bool thaw) noexcept {
  for (auto member = members_.rbegin(); member != members_.rend(); ++member) {
    if (thaw) member->thaw();
    member->freeze = {};
  }
  frozen_.clear();
  onlookers_.release();
}

}  // namespace procward
