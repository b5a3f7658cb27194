#include <algorithm>
#include <mutex>
#include <unordered_set>

#include "posix/containment/container.h"
#include "posix/containment/process_search.h"
#include "posix/containment/tree.h"

namespace procward {
namespace {

// Each member leads a process group of its own. One shared group would vanish with its last member, and could
// never take in one that needs a session of its own. A leader that ends is kept as a zombie for as long as
// its group or session has anyone in it, so the group's id is ours whenever we signal it.
class ProcessGroups final : public PosixContainer {
 public:
  [[nodiscard]] const char* containment() const override { return "process-group"; }

  void planEntry(ExecPlan& /*plan*/, bool /*bound*/) override {}

  void admit(const std::shared_ptr<ChildProcess>& child) override {
    const std::lock_guard lock(mutex_);
    if (leaders_.size() == leaders_.capacity()) leaders_.reserve(leaders_.size() * 2 + 1);
    tree_.addChild(child);
    child->deferReaping();
    leaders_.push_back(child);
  }

  Delivery signal(int signal) override {
    const Delivery delivery = tree_.signal(signal);
    if (signal == kKill) {
      const std::lock_guard lock(mutex_);
      for (const auto& leader : leaders_) killed_.insert(leader.get());
    }
    return delivery;
  }

  bool empty() override {
    const bool empty = tree_.empty();
    if (empty) tidy();
    return empty;
  }

  std::vector<int> pids() override { return tree_.pids(); }

  Usage usage() override {
    Usage usage = totalUsage(pids());
    const std::lock_guard lock(mutex_);
    addCpuTime(usage, past_);
    for (const auto& leader : leaders_) {
      if (const auto status = leader->status()) addCpuTime(usage, status->usage);
    }
    return usage;
  }

  bool tidy() override {
    const std::lock_guard lock(mutex_);
    std::unordered_set<pid_t> ended;
    for (const auto& leader : leaders_) {
      // Without the table we cannot see a group become empty, so it is held until it has been killed.
      if (leader->status() && (processTableReadable() || killed_.contains(leader.get())))
        ended.insert(leader->pid());
    }
    std::unordered_set<pid_t> inhabited;
    const GroupMembers members = findGroupMembers(ended);
    if (!members.complete) return true;
    for (const GroupMember& member : members.found) inhabited.insert(member.leader);
    for (const auto& leader : std::vector(leaders_)) {
      if (ended.contains(leader->pid()) && !inhabited.contains(leader->pid())) dismiss(leader);
    }
    return !inhabited.empty();
  }

  ~ProcessGroups() override {
    for (const auto& leader : leaders_) leader->reap();
  }

 private:
  void dismiss(const std::shared_ptr<ChildProcess>& leader) {
    leader->reap();
    addCpuTime(past_, leader->status().value_or(ExitStatus{}).usage);
    killed_.erase(leader.get());
    std::erase(leaders_, leader);
    tree_.removeChild(leader.get());
  }

  std::mutex mutex_;
  std::vector<std::shared_ptr<ChildProcess>> leaders_;
  std::unordered_set<const ChildProcess*> killed_;
  Tree tree_;
  Usage past_;
};

}  // namespace

std::shared_ptr<PosixContainer> createProcessGroups() {
  return std::make_shared<ProcessGroups>();
}

}  // namespace procward
