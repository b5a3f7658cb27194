// Sends a signal to a Tree.
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "posix/containment/signals.h"
#include "posix/containment/tree.h"
#include "posix/system/calls.h"
#include "posix/system/settings.h"
#include "posix/waiting/launched_process.h"

namespace procward {

// When a death orphans a process group that has a stopped member, the kernel sends the whole group SIGHUP and
// SIGCONT. A group is orphaned by the death of the last member that has a parent in another group of the
// session, or by that parent's death. So children come before their parents, and the families of orphans,
// which hold no group in place, come before all others.
std::vector<Tree::Member*> Tree::inSignalOrder() {
  std::vector<Member*> order;
  std::unordered_set<pid_t> rooted;
  for (Member& member : members_) {
    if (!member.descendant || rooted.contains(member.freeze.parent)) rooted.insert(member.process->pid());
    order.push_back(&member);
  }
  std::ranges::reverse(order);
  std::stable_partition(order.begin(), order.end(),
                        [&](Member* each) { return !rooted.contains(each->process->pid()); });
  return order;
}

// Each process gets the signal once: through its process group where that is ours, or else by itself. With
// `thawEach`, a descendant is thawed before the signal goes on to any process whose death could orphan it.
Delivery Tree::send(int signal, bool thawEach) {
  std::unordered_set<pid_t> groups;
  std::unordered_set<pid_t> own;
  for (const auto& child : children_) {
    if (child->holdsGroupId()) groups.insert(child->pid());
    if (child->running()) own.insert(child->pid());
  }
  bool sent = false;
  Attempts attempts;
  std::exception_ptr refusal;
  // Returns true if we may not signal the process. One that is reached through its group is asked with 0.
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
  for (Member* member : inSignalOrder()) {
    if (!member->descendant && own.contains(member->process->pid())) continue;
    member->refused = refuses(*member->process);
    if (thawEach) member->thaw();
  }
  for (const auto& child : children_) refuses(*child);
  for (const auto& child : children_) attempts.run([&] { child->signalGroup(signal); });
  attempts.rethrow();
  if (!sent && refusal) std::rethrow_exception(refusal);
  return sent ? Delivery::Sent : Delivery::Gone;
}

Delivery Tree::signal(int signal) {
  const std::lock_guard lock(mutex_);
  const int number = toSystemSignal(signal);
  const bool mustNotMiss = number != SIGCONT && number != 0;
  const Purpose purpose = number == SIGKILL   ? Purpose::Kill
                          : number == SIGSTOP ? Purpose::Pause
                                              : Purpose::Signal;
  // SIGCONT discards a pending request to stop, so those are sent after the thaw.
  const bool asksToStop = number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
  const bool hidden = mustNotMiss && purpose != Purpose::Pause;
  // On Linux a frozen process keeps the signal pending until the thaw. On macOS it dies at once, while others
  // are still frozen. The setting that finds descendants without the kernel's help selects this order too.
  const bool thawEach = purpose == Purpose::Signal && (kStoppedProcessesDie || settings().scanProcesses);
  for (const auto& child : children_) {
    if (hidden) child->hidePauses(true);
  }
  // If the walk fails, those that it did find are still signalled, and none is left frozen.
  Attempts attempts;
  Delivery delivery = Delivery::Gone;
  attempts.run([&] {
    dropEnded();
    mustNotMiss ? freeze(purpose) : static_cast<void>(discover());
  });
  if (!asksToStop) attempts.run([&] { delivery = send(signal, thawEach); });
  // If the signal could not be sent, a freeze for SIGKILL is undone too.
  endFreeze(purpose == Purpose::Signal || (purpose == Purpose::Kill && attempts.failed()));
  for (const auto& child : children_) {
    if (hidden) child->hidePauses(false);
  }
  if (asksToStop) attempts.run([&] { delivery = send(signal, false); });
  attempts.rethrow();
  return delivery;
}

}  // namespace procward
