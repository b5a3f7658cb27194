#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/container.h"
#include "posix/launching/exec_plan.h"
#include "posix/waiting/child_process.h"

namespace procward {

class PosixContainer : public Container {
 public:
  // Before the fork. `bound` members die with the parent.
  virtual void planEntry(ExecPlan& plan, bool bound) = 0;

  // One attempt to start a member. `spawn` forks as `plan` says, and returns at the child's exec or failure.
  struct Entry {
    ExecPlan& plan;
    ChildProcess& child;
    bool bound;
    bool blocksCaller;
    std::function<Spawned()> spawn;
  };

  // Makes that attempt, for a container that has work to do around the fork. It must not throw once a child
  // runs.
  virtual Spawned enclose(const Entry& entry) { return entry.spawn(); }

  // After the fork. Safe to repeat if it throws.
  virtual void admit(const std::shared_ptr<ChildProcess>& child) = 0;

  // A container whose members are the children of keepers starts each one through launchKept(), in place of
  // enclose() and admit(). `spawn` returns at the member's exec, or throws.
  [[nodiscard]] virtual bool hasKeepers() const { return false; }
  virtual std::shared_ptr<Process> launchKept(ExecPlan& /*plan*/, bool /*bound*/, Terminal& /*terminal*/,
                                              const std::function<Spawned()>& /*spawn*/) {
    return nullptr;
  }
};

std::shared_ptr<PosixContainer> createProcessGroups();

// Throws the reason where keepers cannot work.
std::shared_ptr<PosixContainer> createSubreapers();

// Null, with the reason, where there is no cgroup v2 node that we may make children in.
std::shared_ptr<PosixContainer> createCgroup(const ContainerSpec& spec, std::string& whyNot);

// Adds up the usage of these live processes.
Usage totalUsage(const std::vector<int>& pids);

void addCpuTime(Usage& total, const Usage& part);

}  // namespace procward
