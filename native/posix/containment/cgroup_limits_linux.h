#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "posix/containment/cgroup_node_linux.h"
#include "posix/containment/container.h"

namespace procward {

constexpr const char* kCompartmentPrefix = "member-";

// Sets the limits of a group's cgroup, and launches members so that the limits hold and are named when hit.
class CgroupLimits {
 public:
  // The home must already pass on the controllers that `spec` needs. `node` must outlive this object.
  CgroupLimits(CgroupHome home, const CgroupNode& node, ContainerSpec spec);

  Spawned launch(const PosixContainer::Entry& entry);

  // Adds the figures on memory, and the CPU time that members used before they were moved into the group.
  void addTo(Usage& usage) const;

 private:
  class Reservation;
  class KillWatch;

  // Linux counts out-of-memory kills by cgroup. To tell whose process was killed, each running member of a
  // group with a memory limit has a cgroup to itself. It is used again once all in it have ended.
  struct Compartment {
    std::string path;
    bool bound;
    GuardianSlot guardianSlot;
    std::weak_ptr<KillWatch> occupant;
  };

  std::shared_ptr<KillWatch> occupyCompartment(bool bound, Descriptor& entrance);
  Compartment& vacantCompartment(bool bound);
  Spawned startIn(const PosixContainer::Entry& entry, const CgroupNode& limited, int entrance) const;
  Spawned startOutside(const PosixContainer::Entry& entry, int entrance, KillWatch* watch);

  const CgroupHome home_;
  const CgroupNode& node_;
  const ContainerSpec spec_;

  std::mutex mutex_;
  std::condition_variable launchEnded_;
  std::uint32_t launching_ = 0;
  std::vector<Compartment> compartments_;

  std::atomic<std::uint64_t> userUsOutside_ = 0;
  std::atomic<std::uint64_t> systemUsOutside_ = 0;
  std::atomic<std::uint64_t> killsOutside_ = 0;
};

}  // namespace procward
