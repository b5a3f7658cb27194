#include "posix/containment/container.h"

#include "core/error.h"
#include "posix/system/process_table.h"

namespace procward {

std::shared_ptr<Container> createContainer(const ContainerSpec& spec) {
  const bool limited = spec.memoryBytes || spec.processes || spec.cpu;
  if (spec.containment == "job") throw unsupported("group", "job objects exist only on Windows");
  std::string whyNot = "containment is 'process-group'";
  if (spec.containment != "process-group") {
    if (auto cgroup = createCgroup(spec, whyNot)) return cgroup;
  }
  if (spec.containment == "cgroup") throw unsupported("cgroup", whyNot);
  if (limited) throw unsupported("cgroup", "limits need a cgroup, and " + whyNot);
  return createProcessGroups();
}

Usage totalUsage(const std::vector<int>& pids) {
  Usage total;
  for (const int pid : pids) {
    const Usage usage = readUsage(pid).value_or(Usage{});
    total.userMs += usage.userMs;
    total.systemMs += usage.systemMs;
    total.rssBytes += usage.rssBytes;
  }
  return total;
}

}  // namespace procward
