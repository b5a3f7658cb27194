#include "posix/containment/cgroup_node_linux.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

#include "engine/timer.h"
#include "posix/containment/process_search.h"
#include "posix/io/files.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// Children come before their parents.
void listNodes(const std::string& path, std::vector<std::string>& nodes) {
  const std::string folder = path + "/";
  for (const std::string& name : listDirectory(path, true).value_or(std::vector<std::string>{}))
    listNodes(folder + name, nodes);
  nodes.push_back(path);
}

// For what the kernel does at once, unless a process is stuck in it.
template <typename Condition>
void awaitBriefly(Condition met) {
  constexpr double kLongestMs = 200;
  const double start = nowMs();
  while (!met() && nowMs() - start < kLongestMs) std::this_thread::sleep_for(std::chrono::microseconds(100));
}

bool adoptsOrphans() {
  int subreaper = 0;
  return getpid() == 1 || (prctl(PR_GET_CHILD_SUBREAPER, &subreaper, 0, 0, 0) == 0 && subreaper != 0);
}

}  // namespace

std::unique_ptr<CgroupNode> CgroupNode::create(const CgroupHome& home) {
  // Counted from the clock, since a process in another pid namespace, or one long gone, can have our id.
  static std::atomic<std::uint64_t> count = static_cast<std::uint64_t>(nowMs() * 1e3);
  auto node = std::make_unique<CgroupNode>();
  const auto giveUp = [&node] {
    const int number = errno;
    node.reset();
    errno = number;
    return nullptr;
  };
  while (node->path_.empty()) {
    std::string path =
        home.path + "/" + kCgroupPrefix + std::to_string(getpid()) + "-" + std::to_string(++count);
    // Listed first, in case we are killed as soon as it exists.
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
    if (adoptsOrphans()) reapAdopted();
    for (const std::string& path : paths()) rmdir(path.c_str());
  } catch (...) {
    // Without descriptors or memory to list them, remove the two that we made.
    unlinkat(directory_.get(), "bound", AT_REMOVEDIR);
    rmdir(path_.c_str());
  }
}

// Nobody else would collect the orphans that ended here. A zombie still names its cgroup, and the members
// that we started have all been reaped by now.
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

FrozenCgroup::FrozenCgroup(const CgroupNode& node) noexcept
    : freezer_(openAt(node.entrance(false), "cgroup.freeze", O_WRONLY)) {
  if (!freezer_ || retryInterrupted([&] { return write(freezer_.get(), "1", 1); }) != 1) return;
  try {
    awaitBriefly([&] { return labelledNumber(node.read("cgroup.events"), "frozen") != 0; });
  } catch (...) {  // It is freezing all the same.
  }
}

FrozenCgroup::~FrozenCgroup() {
  if (freezer_) retryInterrupted([&] { return write(freezer_.get(), "0", 1); });
}

}  // namespace procward
