#include "posix/containment/tree.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>
#include <unordered_map>
#include <utility>

#include "engine/timer.h"
#include "posix/containment/process_search.h"
#include "posix/containment/signals.h"
#include "posix/waiting/child_process.h"

namespace procward {
namespace {

// A large tree must not take the descriptors that the walk itself, and the host, still need.
bool mayHoldMoreThan(int descriptor) {
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 && static_cast<rlim_t>(descriptor) < limit.rlim_cur / 2;
}

// Runs every action even if some throw, and keeps the first exception.
class Attempts {
 public:
  template <typename Action>
  void run(Action action) noexcept {
    try {
      action();
    } catch (...) {
      if (!first_) first_ = std::current_exception();
    }
  }
  void rethrow() const {
    if (first_) std::rethrow_exception(first_);
  }

 private:
  std::exception_ptr first_;
};

}  // namespace

void Tree::addChild(std::shared_ptr<ChildProcess> child) {
  const std::lock_guard lock(mutex_);
  children_.push_back(std::move(child));
}

void Tree::addStranger(std::shared_ptr<ProcessRef> process) {
  const std::lock_guard lock(mutex_);
  known_.insert(process->pid());
  members_.push_back({std::move(process), false, false, {}});
}

void Tree::removeChild(const ChildProcess* child) {
  const std::lock_guard lock(mutex_);
  std::erase_if(children_, [child](const auto& each) { return each.get() == child; });
  if (children_.empty()) dropEnded();
}

void Tree::dropEnded() {
  std::vector<bool> ended;
  ended.reserve(members_.size());
  for (const Member& member : members_) ended.push_back(!member.process->alive());
  zombies_.reserve(zombies_.size() + members_.size());
  for (std::size_t i = 0; i < members_.size(); ++i) {
    if (!ended[i]) continue;
    known_.erase(members_[i].process->pid());
    if (members_[i].descendant) zombies_.push_back(members_[i].process);
    members_[i].process.reset();
  }
  std::erase_if(members_, [](const Member& member) { return !member.process; });
  std::erase_if(zombies_, [this](const auto& zombie) {
    const auto parent = zombie->reapIfAdopted();
    return !parent || !known_.contains(*parent);
  });
}

// `belongs` is asked once the process is held, since the id that was listed may have changed hands.
// True if it is a member now.
template <typename Belongs>
bool Tree::consider(pid_t pid, bool descendant, Belongs belongs) {
  if (known_.contains(pid)) return true;
  // We can be a descendant of a process that we have attached to, and would freeze ourselves for good.
  if (pid == getpid()) return false;
  auto process = ProcessRef::open(pid, true);
  if (process && process->pidfd() >= 0 && !mayHoldMoreThan(process->pidfd()))
    process = ProcessRef::open(pid, false);
  if (!process || !belongs(process->info())) return false;
  members_.push_back({std::make_shared<ProcessRef>(std::move(*process)), descendant, false, {}});
  known_.insert(pid);
  return true;
}

// Our children, and whoever is in a process group or session of theirs. False if one may have been missed.
bool Tree::gatherRoots() {
  std::unordered_map<pid_t, ChildProcess*> own;
  std::unordered_set<pid_t> leaders;
  for (const auto& child : children_) {
    consider(child->pid(), false, [&](const ProcessInfo&) { return child->running(); });
    if (!child->holdsGroupId()) continue;
    own[child->pid()] = child.get();
    leaders.insert(child->pid());
  }
  const GroupMembers members = findGroupMembers(leaders);
  bool complete = members.complete;
  for (const GroupMember& found : members.found) {
    const auto belongs = [&](const ProcessInfo& info) {
      return (info.group == found.leader || getsid(found.pid) == found.leader) &&
             own[found.leader]->holdsGroupId();
    };
    complete = consider(found.pid, !own.contains(found.pid), belongs) && complete;
  }
  return complete;
}

void Tree::gatherChildren(std::size_t index, const std::vector<pid_t>& children) {
  const auto parent = members_[index].process;
  for (const pid_t pid : children) {
    consider(pid, true,
             [&](const ProcessInfo& info) { return info.parent == parent->pid() && parent->alive(); });
  }
}

// One pass that disturbs nobody. False if a member of a process group may have been missed.
bool Tree::discover() {
  const bool complete = gatherRoots();
  Census census;
  // The list grows as it is walked.
  for (std::size_t i = 0; i < members_.size(); ++i)
    gatherChildren(i, census.childrenOf(members_[i].process->pid()));
  return complete;
}

void Tree::Member::suspend() {
  try {
    if (process->signal(kPause) == Delivery::Sent) freeze.ours = true;
  } catch (const SystemError& error) {
    if (error.number != EPERM) throw;
    freeze.unstoppable = true;
  }
}

// A process that is inside fork() when SIGSTOP is sent finishes that first. True if it has stirred since we
// last looked, and so may have a child that we have not seen.
bool Tree::Member::awaitFrozen(double sinceMs, double longestMs) {
  // One that is blocked may never stop: a parent in vfork() waits for its frozen child.
  constexpr double kBlockedMs = 5;
  bool stirred = false;
  while (!freeze.unstoppable) {
    const RunState state = busiestThread(process->pid());
    stirred = std::exchange(freeze.state, state) != state || stirred;
    if (state >= RunState::Stopped || !process->alive()) break;
    if (state == RunState::Blocked && !stirred) break;
    // Again, since one that was not yet frozen may have sent it SIGCONT.
    suspend();
    if (nowMs() - sinceMs > (state == RunState::Blocked ? kBlockedMs : longestMs)) break;
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
  return stirred;
}

// One pass, from the top down. True if it met a process for the first time.
bool Tree::suspendNewcomers(bool forGood) {
  // For all shells together. On a busy machine one can wait hundreds of milliseconds for its turn to stop.
  constexpr double kShellsMs = 1500;
  const double start = nowMs();
  gatherRoots();
  bool met = false;
  Census census;
  for (std::size_t i = 0; i < members_.size(); ++i) {
    Member& member = members_[i];
    const bool newcomer = !std::exchange(member.freeze.visited, true);
    const auto info = newcomer ? member.process->reread() : std::nullopt;
    met = met || newcomer;
    if (info && info->state != RunState::Stopped) member.suspend();
    const auto children = census.childrenOf(member.process->pid());
    // A shell that saw its job stop would take the terminal from it, so the shell has to stop first.
    if (info && !forGood &&
        std::ranges::any_of(children, [&](pid_t pid) { return getpgid(pid) != info->group; }))
      member.awaitFrozen(nowMs(), start + kShellsMs - nowMs());
    gatherChildren(i, children);
  }
  return met;
}

// A line of processes that each fork at once can stay ahead of the walk until the system runs out of ids, but
// none is lost meanwhile. So the walk goes on while it gains, unless there is a part that we cannot stop.
void Tree::freeze(bool forGood) {
  constexpr double kLongestMs = 30'000;
  constexpr double kFruitlessMs = 2000;
  constexpr double kRunningMs = 500;
  // A whole process group can be stopped at a stroke, but not thawed again without waking too many.
  for (const auto& child : children_) {
    if (forGood) Attempts().run([&] { child->signalGroup(kPause); });
  }
  const double start = nowMs();
  double gainedAt = start;
  for (bool changed = true; changed && nowMs() < std::min(gainedAt + kFruitlessMs, start + kLongestMs);) {
    bool gained = changed = suspendNewcomers(forGood);
    const double since = nowMs();
    for (Member& member : members_) {
      const bool stirred = member.awaitFrozen(since, kRunningMs);
      if (!stirred && member.freeze.state == RunState::Running) member.freeze.unstoppable = true;
      changed = changed || stirred;
      gained = gained && !member.freeze.unstoppable;
    }
    if (gained) gainedAt = nowMs();
  }
}

// Each process gets the signal once: through its process group where that is ours, else by itself. Children
// come first. A parent's death can orphan their process group, and the kernel would then wake them.
Delivery Tree::send(int signal) {
  std::unordered_set<pid_t> groups;
  std::unordered_set<pid_t> own;
  for (const auto& child : children_) {
    if (child->holdsGroupId()) groups.insert(child->pid());
    if (child->running()) own.insert(child->pid());
  }
  bool sent = false;
  Attempts attempts;
  std::exception_ptr refusal;
  // True if the process may not be signalled. Signal 0 tells that of one that gets it through its group.
  const auto refuses = [&](auto& process) {
    bool refused = false;
    attempts.run([&] {
      const bool throughGroup = signal != kKill && !groups.empty() && groups.contains(getpgid(process.pid()));
      try {
        sent = process.signal(throughGroup ? 0 : signal) == Delivery::Sent || sent;
      } catch (const SystemError& error) {
        if (error.number != EPERM) throw;
        refusal = std::current_exception();
        refused = true;
      }
    });
    return refused;
  };
  for (auto member = members_.rbegin(); member != members_.rend(); ++member) {
    if (member->descendant || !own.contains(member->process->pid()))
      member->refused = refuses(*member->process);
  }
  for (const auto& child : children_) refuses(*child);
  for (const auto& child : children_) attempts.run([&] { child->signalGroup(signal); });
  attempts.rethrow();
  if (!sent && refusal) std::rethrow_exception(refusal);
  return sent ? Delivery::Sent : Delivery::Gone;
}

// Children first, so that a parent never sees them stopped.
void Tree::thaw(bool resume) noexcept {
  Attempts attempts;
  for (auto member = members_.rbegin(); member != members_.rend(); ++member) {
    if (std::exchange(member->freeze, {}).ours && resume)
      attempts.run([&] { static_cast<void>(member->process->signal(kResume)); });
  }
}

Delivery Tree::signal(int signal) {
  const std::lock_guard lock(mutex_);
  const int number = toSystemSignal(signal);
  const bool mustNotMiss = number != SIGCONT && number != 0;
  // SIGCONT discards a pending request to stop, so those are sent after the thaw.
  const bool asksToStop = number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
  const bool hidden = mustNotMiss && number != SIGSTOP;
  for (const auto& child : children_) {
    if (hidden) child->hidePauses(true);
  }
  // If the walk fails, those that it did find are still signalled, and none is left frozen.
  Attempts attempts;
  Delivery delivery = Delivery::Gone;
  attempts.run([&] {
    dropEnded();
    mustNotMiss ? freeze(number == SIGKILL) : static_cast<void>(discover());
  });
  if (!asksToStop) attempts.run([&] { delivery = send(signal); });
  thaw(number != SIGSTOP && number != SIGKILL);
  for (const auto& child : children_) {
    if (hidden) child->hidePauses(false);
  }
  if (asksToStop) attempts.run([&] { delivery = send(signal); });
  attempts.rethrow();
  return delivery;
}

// Who has ended is settled before the walk. One that ends during it may leave a child that the walk missed.
bool Tree::empty() {
  const std::lock_guard lock(mutex_);
  const bool childrenEnded =
      std::ranges::none_of(children_, [](const auto& child) { return child->running(); });
  dropEnded();
  return discover() && childrenEnded && std::ranges::all_of(members_, [](const Member& member) {
           return member.refused && member.descendant;
         });
}

std::vector<int> Tree::pids() {
  const std::lock_guard lock(mutex_);
  dropEnded();
  discover();
  std::vector<int> pids(known_.begin(), known_.end());
  for (const auto& child : children_) {
    if (!known_.contains(child->pid()) && child->running()) pids.push_back(child->pid());
  }
  return pids;
}

}  // namespace procward
