#include "posix/containment/container.h"

#include "core/error.h"
#include "posix/system/process_table.h"

namespace procward {

std::shared_ptr<Container> createContainer(const ContainerSpec& spec) {
  const bool limited = spec.memoryBytes || spec.processes || spec.cpu;
  if (spec.containment == "job") throw unsupported("group", "job objects exist only on Windows");
  std::string whyNot = "containment is '" + spec.containment + "'";
  if (spec.containment.empty() || spec.containment == "cgroup") {
    if (auto cgroup = createCgroup(spec, whyNot)) return cgroup;
  }
  if (spec.containment == "cgroup") throw unsupported("cgroup", whyNot);
  if (limited) throw unsupported("cgroup", "limits need a cgroup, and " + whyNot);
  if (spec.containment == "process-group") return createProcessGroups();
  try {
    return createSubreapers();
  } catch (const SystemError&) {
    if (spec.containment == "subreaper") throw;
  }
  return createProcessGroups();
}

void addCpuTime(Usage& total, const Usage& part) {
  total.userMs += part.userMs;
  total.systemMs += part.systemMs;
}

Usage totalUsage(const std::vector<int>& pids) {
  Usage total;
  for (const int pid : pids) {
    const Usage usage = readUsage(pid).value_or(Usage{});
    addCpuTime(total, usage);
    total.rssBytes += usage.rssBytes;
  }
  return total;
}

}  // namespace procward
