#pragma once

#include <sys/types.h>

#include <memory>
#include <mutex>
#include <optional>
#include <unordered_set>
#include <vector>

#include "core/process.h"
#include "posix/waiting/process_ref.h"

namespace procward {

class ChildProcess;

// Some processes, their descendants, and the process groups that our children among them lead.
//
// A walk of a live tree races with it: a process forks after we list its children, then dies of our signal,
// and its child is an orphan that nobody knows. So the tree is frozen first, from the top down with SIGSTOP,
// and walked again until a frozen tree shows nothing new. Only then is the signal sent.
class Tree final : public ProcessSet {
 public:
  void addChild(std::shared_ptr<ChildProcess> child);
  void addStranger(std::shared_ptr<ProcessRef> process);
  void removeChild(const ChildProcess* child);

  Delivery signal(int signal) override;
  bool empty() override;
  std::vector<int> pids();

 private:
  // What a freeze knows of a member.
  struct Freeze {
    bool visited = false;
    bool ours = false;              // We stopped it, so it is ours to thaw.
    bool unstoppable = false;       // Not worth waiting for.
    std::optional<RunState> state;  // When we last looked.
  };

  struct Member {
    std::shared_ptr<ProcessRef> process;
    bool descendant = true;  // Rather than one that was added.
    bool refused = false;    // It may not be signalled, so it is not worth waiting for.
    Freeze freeze;

    void suspend();
    bool awaitFrozen(double sinceMs, double longestMs);
  };

  void dropEnded();
  template <typename Belongs>
  bool consider(pid_t pid, bool descendant, Belongs belongs);
  bool gatherRoots();
  void gatherChildren(std::size_t index, const std::vector<pid_t>& children);
  bool discover();
  bool suspendNewcomers(bool forGood);
  void freeze(bool forGood);
  Delivery send(int signal);
  void thaw(bool resume) noexcept;

  std::mutex mutex_;
  std::vector<std::shared_ptr<ChildProcess>> children_;
  std::vector<Member> members_;  // Parents before their children.
  std::unordered_set<pid_t> known_;
  std::vector<std::shared_ptr<ProcessRef>> zombies_;  // Of members, who may leave them to us.
};

}  // namespace procward
