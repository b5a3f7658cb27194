#include "posix/containment/cgroup_node_linux.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <unordered_set>
#include <utility>

#include "engine/timer.h"
#include "posix/containment/process_search.h"
#include "posix/io/files.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// Lists a cgroup and all beneath it, children before their parents.
void listNodes(const std::string& path, std::vector<std::string>& nodes) {
  const std::string folder = path + "/";
  for (const std::string& name : listDirectory(path, true).value_or(std::vector<std::string>{}))
    listNodes(folder + name, nodes);
  nodes.push_back(path);
}

// Waits for something that the kernel does at once, unless a process is stuck or throttled.
template <typename Condition>
void awaitBriefly(Condition met) {
  constexpr double kLongestMs = 200;
  const double start = nowMs();
  while (!met() && nowMs() - start < kLongestMs) std::this_thread::sleep_for(std::chrono::microseconds(100));
}

}  // namespace

std::unique_ptr<CgroupNode> CgroupNode::create(const CgroupHome& home) {
  auto node = std::make_unique<CgroupNode>();
  const auto giveUp = [&node] {
    const int number = errno;
    node.reset();
    errno = number;
    return nullptr;
  };
  while (node->path_.empty()) {
    std::string path = home.newGroupPath();
    // The guardian hears of the cgroup first, in case we are killed as soon as it exists.
    node->guardianSlot_ = GuardianSlot::listCgroup(path);
    if (mkdir(path.c_str(), 0755) == 0) {
      node->path_ = std::move(path);
    } else if (errno != EEXIST && errno != EINTR) {
      return giveUp();
    }
  }
  node->directory_ = openDirectory(AT_FDCWD, node->path_.c_str());
  if (!node->directory_) throwErrno("open", "cgroup", node->path_.c_str());
  if (mkdirat(node->directory_.get(), "bound", 0755) != 0) return giveUp();
  node->bound_ = openDirectory(node->directory_.get(), "bound");
  if (!node->bound_) throwErrno("open", "cgroup", node->path_.c_str());
  return node;
}

CgroupNode::~CgroupNode() {
  if (path_.empty()) return;
  try {
    if (adoptsOrphans() && reapsOrphans_) reapAdopted();
    for (const std::string& path : paths()) rmdir(path.c_str());
  } catch (...) {
    // Without descriptors or memory to list them, remove the two that we made.
    unlinkat(directory_.get(), "bound", AT_REMOVEDIR);
    rmdir(path_.c_str());
  }
}

// As pid 1 or a subreaper we inherit the group's orphans, and nobody else would collect them. A zombie still
// names its cgroup, and the members that we started ourselves have all been reaped by now.
void CgroupNode::reapAdopted() const {
  const std::string name = path_.substr(path_.rfind('/'));
  awaitBriefly([&] {
    bool none = true;
    for (const pid_t pid : Census().childrenOf(getpid())) {
      const std::string where = readFile(AT_FDCWD, "/proc/" + std::to_string(pid) + "/cgroup").value_or("");
      if (where.find(name + "/") == std::string::npos && where.find(name + "\n") == std::string::npos)
        continue;
      waitpid(pid, nullptr, WNOHANG);
      none = false;
    }
    return none;
  });
}

std::string CgroupNode::read(const char* file) const {
  return readFile(directory_.get(), file).value_or("");
}

bool CgroupNode::write(const char* file, const std::string& value) const noexcept {
  return writeFile(directory_.get(), file, value);
}

bool CgroupNode::populated() const {
  return labelledNumber(read("cgroup.events"), "populated") != 0;
}

std::vector<std::string> CgroupNode::paths() const {
  std::vector<std::string> paths;
  listNodes(path_, paths);
  return paths;
}

std::vector<int> CgroupNode::pids() const {
  std::vector<int> pids;
  for (const std::string& path : paths()) {
    const auto ids = parseIds(readFile(AT_FDCWD, path + "/cgroup.procs").value_or(""));
    pids.insert(pids.end(), ids.begin(), ids.end());
  }
  std::ranges::sort(pids);
  return pids;
}

void CgroupNode::evacuate(int destination) noexcept {
  // A member may have ended here. Its status belongs to the engine, and must not be reaped as an orphan's.
  reapsOrphans_ = false;
  write("cgroup.freeze", "1");
  // A process can still fork until the freeze takes hold, so the list is read until it has nothing new. It
  // may not become empty at once: a process that is exiting stays where it is. The move thaws each process.
  bool refused = false;
  try {
    std::unordered_set<pid_t> seen;
    for (bool foundNew = true; std::exchange(foundNew, false);) {
      for (const pid_t pid : pids()) {
        if (!seen.insert(pid).second) continue;
        foundNew = true;
        const Descriptor leaf = openLeaf(destination);
        if (!writeFile(leaf ? leaf.get() : destination, "cgroup.procs", std::to_string(pid)) &&
            errno != ESRCH)
          refused = true;
      }
    }
  } catch (...) {
    refused = true;
  }
  // What cannot join the group must not run outside it.
  if (refused) write("cgroup.kill", "1");
  try {
    awaitBriefly([&] { return !populated(); });
  } catch (...) {  // The destructor tries to remove the cgroup all the same.
  }
}

Descriptor openLeaf(int cgroup) {
  return openDirectory(cgroup, kLeafName);
}

FrozenCgroup::FrozenCgroup(const CgroupNode& node) noexcept
    : freezer_(openAt(node.entrance(false), "cgroup.freeze", O_WRONLY)) {
  if (!freezer_ || retryInterrupted([&] { return write(freezer_.get(), "1", 1); }) != 1) return;
  try {
    awaitBriefly([&] { return labelledNumber(node.read("cgroup.events"), "frozen") != 0; });
  } catch (...) {  // The freeze goes ahead even if we cannot watch it.
  }
}

FrozenCgroup::~FrozenCgroup() {
  if (freezer_) retryInterrupted([&] { return write(freezer_.get(), "0", 1); });
}

}  // namespace procward
