// Switches on the controllers that limits need, in the cgroups that are ours to manage and in no others.
// The rules are systemd's (https://systemd.io/CGROUP_DELEGATION/): each cgroup has a single writer, and a
// cgroup that passes controllers on holds no process.
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <thread>
#include <vector>

#include "posix/containment/cgroup_home_linux.h"
#include "posix/containment/cgroup_limits_linux.h"
#include "posix/containment/cgroup_systemd_linux.h"
#include "posix/io/files.h"
#include "posix/system/errors.h"
#include "posix/system/process_table.h"

namespace procward {
namespace {

std::string parentCgroup(const std::string& path) {
  return path.substr(0, path.rfind('/'));
}

std::string_view cgroupName(const std::string& path) {
  return std::string_view(path).substr(path.rfind('/') + 1);
}

bool hasCgroupFile(const std::string& path, const char* file) {
  return access((path + "/" + file).c_str(), F_OK) == 0;
}

// The root of the whole hierarchy, which the root of a cgroup namespace is not.
bool isRootCgroup(const std::string& path) {
  return !hasCgroupFile(path, "cgroup.type");
}

bool listsController(const std::string& path, const char* file, std::string_view controller) {
  std::string list = readFile(AT_FDCWD, path + "/" + file).value_or("");
  if (list.ends_with('\n')) list.pop_back();
  const auto names = split(list, ' ');
  return std::ranges::find(names, controller) != names.end();
}

// The pid in the name of a group's cgroup, or 0 for any other cgroup.
pid_t creatorOfGroup(const std::string& path) {
  std::string_view name = cgroupName(path);
  if (!name.starts_with(kCgroupPrefix)) return 0;
  name.remove_prefix(std::string_view(kCgroupPrefix).size());
  pid_t pid = 0;
  std::from_chars(name.data(), name.data() + name.size(), pid);
  return pid;
}

// Whether procward made this cgroup for a group, in this process or in another.
bool isPartOfGroup(const std::string& path) {
  const std::string_view name = cgroupName(path);
  if (name == "bound" || name.starts_with(kCompartmentPrefix)) return isPartOfGroup(parentCgroup(path));
  return creatorOfGroup(path) != 0;
}

// Write access proves nothing under systemd: root can write every cgroup, and a user every one of their own
// service manager. So the nearest unit at or above the cgroup must be delegated. Where no unit is in sight,
// as in a cgroup namespace, write access is the only sign of delegation that there is.
bool isDelegated(const std::string& path) {
  if (isRootCgroup(path)) return false;
  for (std::string node = path; hasCgroupFile(node, "cgroup.type"); node = parentCgroup(node)) {
    if (isSystemdUnit(node)) return isDelegationPoint(node);
    if (node.empty()) break;
  }
  return true;
}

std::vector<pid_t> lineageOf(pid_t pid) {
  // The bound only matters if recycled pids make the chain of parents a loop.
  constexpr std::size_t kLongestChain = 1024;
  std::vector<pid_t> lineage;
  while (pid > 0 && lineage.size() < kLongestChain) {
    lineage.push_back(pid);
    pid = readProcess(pid).value_or(ProcessInfo{}).parent;
  }
  return lineage;
}

// An orphan, such as the guardian, has been adopted by one of its old ancestors. So a process also counts as
// a descendant if it hangs from an ancestor of the owner, by a branch that is no older than the owner.
bool descendsFrom(pid_t pid, const std::vector<pid_t>& ownersLineage) {
  const auto lineage = lineageOf(pid);
  const auto joint = std::ranges::find_first_of(lineage, ownersLineage);
  if (joint == lineage.end()) return false;
  if (*joint == ownersLineage.front()) return true;
  if (joint == lineage.begin()) return false;
  const auto branch = readProcess(*(joint - 1));
  const auto owner = readProcess(ownersLineage.front());
  return branch && owner && branch->startTime >= owner->startTime;
}

// Names a process in the cgroup that `owner` may not move, or returns an empty string.
std::string findStranger(const std::string& path, pid_t owner) {
  const std::string list = readFile(AT_FDCWD, path + "/cgroup.procs").value_or("");
  if (list.starts_with("0\n") || list.find("\n0\n") != std::string::npos)
    return "a process of another pid namespace";
  const auto pids = parseIds(list);
  const bool ownerIsInside = std::ranges::find(pids, owner) != pids.end();
  if (ownerIsInside && path == namedCgroup()) return {};
  const auto ownersLineage = lineageOf(owner);
  for (const pid_t pid : pids) {
    if (ownerIsInside && descendsFrom(pid, ownersLineage)) continue;
    // A process that has ended since it was listed is in nobody's way.
    if (const auto name = readFile(AT_FDCWD, "/proc/" + std::to_string(pid) + "/comm"))
      return "process " + std::to_string(pid) + " (" + name->substr(0, name->find('\n')) + ")";
  }
  return {};
}

// Says why we may not switch controllers on in this cgroup, or returns an empty string.
std::string findObstacle(const std::string& path, pid_t owner) {
  const bool grouped = isPartOfGroup(path);
  const bool ours = grouped || path == namedCgroup() || isDelegated(path);
  if (!ours || !mayWrite(path + "/cgroup.subtree_control"))
    return std::string("that cgroup is not delegated to this process; ") + kHowToDelegate;
  // Moving processes within a group changes nothing for them, and the root cgroup may keep its processes.
  const std::string stranger = grouped || isRootCgroup(path) ? "" : findStranger(path, owner);
  if (stranger.empty()) return {};
  const std::string obstacle = "that cgroup also holds " + stranger + ", which would have to be moved; ";
  if (path == namedCgroup()) return obstacle + "name an empty cgroup in PROCWARD_CGROUP";
  return obstacle +
         "start this program with exec and no wrapper, or allow the move with PROCWARD_CGROUP=" + path;
}

// The cgroups in which a controller has to be switched on, from the top down, or why that cannot be done.
struct Enabling {
  std::vector<std::string> cgroups;
  std::string refusal;
};

Enabling planEnabling(std::string path, std::string_view controller) {
  Enabling plan;
  // Above a group that we are a member of, we act for the process that made that group.
  pid_t owner = getpid();
  for (; !listsController(path, "cgroup.subtree_control", controller); path = parentCgroup(path)) {
    const bool reachesHere = listsController(path, "cgroup.controllers", controller);
    const bool mayGoUp =
        isPartOfGroup(path) || (!isSystemdUnit(path) && isDelegationPoint(parentCgroup(path)));
    std::string obstacle;
    if (!reachesHere && isRootCgroup(path)) {
      obstacle =
          "cgroup v2 lacks it here; boot with it enabled, and with no cgroup v1 hierarchy that holds it";
    } else if (obstacle = findObstacle(path, owner); obstacle.empty() && !reachesHere && !mayGoUp) {
      obstacle = "the cgroup above does not pass it on; add " + std::string(controller) +
                 " to Delegate= in the systemd units above, or to that cgroup's cgroup.subtree_control";
    }
    if (!obstacle.empty()) {
      plan.refusal = "the " + std::string(controller) + " controller is not enabled in " + path;
      plan.refusal += "/cgroup.subtree_control, and " + obstacle;
      break;
    }
    plan.cgroups.insert(plan.cgroups.begin(), path);
    if (reachesHere) break;
    if (const pid_t creator = creatorOfGroup(path); creator != 0) owner = creator;
  }
  return plan;
}

void moveProcessesToLeaf(const std::string& path) {
  const auto pids = parseIds(readFile(AT_FDCWD, path + "/cgroup.procs").value_or(""));
  // A group's cgroup gets a leaf even if it is empty, because its next member has to start there.
  if (pids.empty() && !isPartOfGroup(path)) return;
  const std::string leaf = path + "/" + kLeafName;
  if (mkdir(leaf.c_str(), 0755) != 0 && errno != EEXIST) throwErrno("mkdir", "cgroup", leaf.c_str());
  const std::string list = leaf + "/cgroup.procs";
  for (const pid_t pid : pids) {
    if (!writeFile(AT_FDCWD, list.c_str(), std::to_string(pid)) && errno != ESRCH)
      throwErrno("write", "cgroup", list.c_str());
  }
}

// The kernel answers EBUSY while a process is left: one that was forked during the move, or is exiting.
void enableIn(const std::string& path, std::string_view controller) {
  constexpr int kMostTries = 500;
  const std::string file = path + "/cgroup.subtree_control";
  const std::string request = "+" + std::string(controller);
  for (int tries = 1;; ++tries) {
    if (!isRootCgroup(path)) moveProcessesToLeaf(path);
    if (writeFile(AT_FDCWD, file.c_str(), request)) return;
    if (errno != EBUSY || tries == kMostTries) throwErrno("write", "cgroup", file.c_str());
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace

bool CgroupHome::offers(std::string_view controller) const {
  return planEnabling(path, controller).refusal.empty();
}

void CgroupHome::enableController(std::string_view controller) const {
  const Enabling plan = planEnabling(path, controller);
  if (!plan.refusal.empty()) throw unsupported("cgroup", plan.refusal);
  for (const std::string& cgroup : plan.cgroups) enableIn(cgroup, controller);
}

}  // namespace procward
