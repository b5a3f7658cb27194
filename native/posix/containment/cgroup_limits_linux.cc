#include "posix/containment/cgroup_limits_linux.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "engine/persist.h"
#include "posix/io/files.h"
#include "posix/system/calls.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

void setLimit(const CgroupNode& node, const char* file, const std::string& value) {
  if (!node.write(file, value)) throwErrno("write", "cgroup", file);
}

// memory.oom.group stays off. It would also kill a child that has not reached its exec, and the kernel kills
// every process that shares a victim's memory, as we do with that child.
void limitMemoryAndProcesses(const CgroupNode& node, const ContainerSpec& spec) {
  if (spec.processes) setLimit(node, "pids.max", std::to_string(*spec.processes));
  if (!spec.memoryBytes) return;
  setLimit(node, "memory.max", std::to_string(*spec.memoryBytes));
  // memory.max leaves swap out. The file for swap is missing if the kernel does not account for it.
  if (!node.write("memory.swap.max", "0") && errno != ENOENT)
    throwErrno("write", "cgroup", "memory.swap.max");
}

std::uint64_t counter(const CgroupNode& node, const char* file, std::string_view label) {
  return static_cast<std::uint64_t>(labelledNumber(node.read(file), label));
}

SystemError groupOutOfMemory(const ContainerSpec& spec, const char* syscall, const char* step) {
  return systemError(
      ENOMEM, syscall, step, {},
      "the group is out of memory; limits.memoryBytes is " + std::to_string(spec.memoryBytes.value_or(0)));
}

void makeCompartmentFolder(const std::string& path, const ContainerSpec& spec) {
  if (mkdir(path.c_str(), 0755) == 0 || errno == EEXIST) return;
  if (errno == ENOMEM) throw groupOutOfMemory(spec, "mkdir", "cgroup");
  throwErrno("mkdir", "cgroup", path.c_str());
}

}  // namespace

// Holds a place under the limit on processes for one launch. The kernel checks pids.max at a fork, but not
// when a process is moved in, which is how members join after a cgroup.kill and wherever clone3 is refused.
class CgroupLimits::Reservation {
 public:
  explicit Reservation(CgroupLimits& limits) : limits_(limits) {
    std::unique_lock lock(limits_.mutex_);
    // The child of a launch under way may or may not be counted yet. If that decides it, we wait for the
    // launch.
    while (const auto most = limits_.spec_.processes) {
      const std::uint64_t present = counter(limits_.node_, "pids.current", "");
      if (present + limits_.launching_ < *most) break;
      refused_ = limits_.launching_ == 0;
      if (refused_) return;
      limits_.launchEnded_.wait(lock);
    }
    ++limits_.launching_;
  }
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation() {
    if (refused_) return;
    const std::lock_guard lock(limits_.mutex_);
    --limits_.launching_;
    limits_.launchEnded_.notify_all();
  }

  [[nodiscard]] bool refused() const { return refused_; }

 private:
  CgroupLimits& limits_;
  bool refused_ = false;
};

// Tells whether the kernel has killed a process of one member for lack of memory. The kernel counts a kill
// before it sends the signal, so the count is up to date when the member's exit is collected.
class CgroupLimits::KillWatch {
 public:
  // The file stays open, so that the answer does not depend on a free descriptor.
  explicit KillWatch(const std::string& cgroup)
      : events_(openAt(AT_FDCWD, (cgroup + "/memory.events").c_str(), O_RDONLY)) {
    if (!events_) throwErrno("open", "cgroup", cgroup.c_str());
    killsBefore_ = kills();
  }

  [[nodiscard]] bool sawKill() const { return killedOutside || kills() > killsBefore_; }

  bool killedOutside = false;

 private:
  [[nodiscard]] double kills() const {
    std::array<char, 512> text{};
    retryInterrupted([&] { return pread(events_.get(), text.data(), text.size() - 1, 0); });
    return persist([&] { return labelledNumber(text.data(), "oom_kill "); });
  }

  Descriptor events_;
  double killsBefore_ = 0;
};

CgroupLimits::CgroupLimits(CgroupHome home, const CgroupNode& node, ContainerSpec spec)
    : home_(std::move(home)), node_(node), spec_(std::move(spec)) {
  if (spec_.memoryBytes) {
    // The kernel charges the group for its compartments, so the first is set up before the limit applies.
    setLimit(node_, "cgroup.subtree_control", "+memory");
    compartments_.push_back({node_.path() + "/bound", true, {}, {}});
  }
  limitMemoryAndProcesses(node_, spec_);
  constexpr long long kPeriodUs = 100'000;
  if (spec_.cpu) {
    setLimit(node_, "cpu.max",
             std::to_string(std::llround(*spec_.cpu * kPeriodUs)) + " " + std::to_string(kPeriodUs));
  }
}

Spawned CgroupLimits::launch(const PosixContainer::Entry& entry) {
  const Reservation reservation(*this);
  if (reservation.refused()) return {0, {}, ExecFailure{ExecStep::Fork, EAGAIN, 0}};
  Descriptor compartment;
  const auto watch = spec_.memoryBytes ? occupyCompartment(entry.bound, compartment) : nullptr;
  if (watch) entry.child.setOutOfMemoryCheck([watch] { return watch->sawKill(); });
  const int entrance = watch ? compartment.get() : node_.entrance(entry.bound);
  if (spec_.cpu && entry.blocksCaller && node_.populated()) return startOutside(entry, entrance, watch.get());
  return startIn(entry, node_, entrance);
}

Spawned CgroupLimits::startIn(const PosixContainer::Entry& entry, const CgroupNode& limited,
                              int entrance) const {
  const auto shortages = [&] { return spec_.memoryBytes ? counter(limited, "memory.events", "oom ") : 0; };
  const std::uint64_t shortagesBefore = shortages();
  const auto attempt = [&] {
    const Descriptor leaf = openLeaf(entrance);
    entry.plan.cgroup = leaf ? leaf.get() : entrance;
    return entry.spawn();
  };
  Spawned spawned = attempt();
  // A member has set limits of its own since we looked for a leaf, and its cgroup now takes no processes.
  if (spawned.failure && spawned.failure->step == ExecStep::Cgroup && spawned.failure->number == EBUSY)
    spawned = attempt();
  // execve reports E2BIG when it gets no page for the arguments.
  const int number = spawned.failure ? spawned.failure->number : 0;
  if ((number == E2BIG || number == ENOMEM) && shortages() > shortagesBefore)
    throw groupOutOfMemory(spec_, "execve", "exec");
  return spawned;
}

// A launch lasts until the child's exec. In a group that has used up its CPU time, the child would queue for
// that behind every busy member, for seconds, with the event loop blocked. So it starts in a cgroup beside
// the group, which has the other limits, and is frozen and moved in as soon as the exec has succeeded.
Spawned CgroupLimits::startOutside(const PosixContainer::Entry& entry, int entrance, KillWatch* watch) {
  const auto lobby = CgroupNode::create(home_);
  if (!lobby) return startIn(entry, node_, entrance);
  limitMemoryAndProcesses(*lobby, spec_);
  Spawned spawned = startIn(entry, *lobby, lobby->entrance(entry.bound));
  lobby->evacuate(entrance);
  try {
    userUsOutside_ += counter(*lobby, "cpu.stat", "user_usec");
    systemUsOutside_ += counter(*lobby, "cpu.stat", "system_usec");
    if (watch != nullptr) {
      const std::uint64_t kills = counter(*lobby, "memory.events", "oom_kill ");
      killsOutside_ += kills;
      watch->killedOutside = kills > 0;
    }
  } catch (...) {  // There is a child by now, and it must reach the engine even if these figures are lost.
  }
  return spawned;
}

std::shared_ptr<CgroupLimits::KillWatch> CgroupLimits::occupyCompartment(bool bound, Descriptor& entrance) {
  const std::lock_guard lock(mutex_);
  Compartment& compartment = vacantCompartment(bound);
  auto watch = std::make_shared<KillWatch>(compartment.path);
  // The guardian kills the child "bound" of each cgroup on its list.
  const std::string path = compartment.guardianSlot ? compartment.path + "/bound" : compartment.path;
  makeCompartmentFolder(path, spec_);
  entrance = openDirectory(AT_FDCWD, path.c_str());
  if (!entrance) throwErrno("open", "cgroup", path.c_str());
  compartment.occupant = watch;
  return watch;
}

CgroupLimits::Compartment& CgroupLimits::vacantCompartment(bool bound) {
  const auto vacant = std::ranges::find_if(compartments_, [&](const Compartment& each) {
    return each.bound == bound && each.occupant.expired() &&
           readFile(AT_FDCWD, each.path + "/cgroup.events").value_or("").starts_with("populated 0");
  });
  if (vacant != compartments_.end()) return *vacant;
  std::string path = node_.path() + "/" + kCompartmentPrefix + std::to_string(compartments_.size());
  GuardianSlot slot = bound ? GuardianSlot::listCgroup(path) : GuardianSlot();
  makeCompartmentFolder(path, spec_);
  compartments_.push_back({std::move(path), bound, std::move(slot), {}});
  return compartments_.back();
}

void CgroupLimits::addTo(Usage& usage) const {
  usage.userMs += static_cast<double>(userUsOutside_) / 1e3;
  usage.systemMs += static_cast<double>(systemUsOutside_) / 1e3;
  if (!spec_.memoryBytes) return;
  // memory.peak came with Linux 5.19.
  if (const std::string peak = node_.read("memory.peak"); !peak.empty())
    usage.peakMemoryBytes = labelledNumber(peak, "");
  usage.outOfMemoryKills = static_cast<double>(counter(node_, "memory.events", "oom_kill ") + killsOutside_);
}

}  // namespace procward
