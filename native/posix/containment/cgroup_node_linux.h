#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/descriptor.h"
#include "posix/containment/cgroup_home_linux.h"
#include "posix/containment/guardian.h"

namespace procward {

// A cgroup that we made. The destructor removes it, or the guardian does if we die first. Members that die
// with the parent live in its child "bound", so that the guardian can kill just those.
class CgroupNode {
 public:
  // Returns null, with errno set, if the cgroup cannot be made.
  static std::unique_ptr<CgroupNode> create(const CgroupHome& home);

  CgroupNode() = default;
  CgroupNode(const CgroupNode&) = delete;
  CgroupNode& operator=(const CgroupNode&) = delete;
  ~CgroupNode();

  [[nodiscard]] const std::string& path() const { return path_; }

  // The folder of the cgroup in which a member starts.
  [[nodiscard]] int entrance(bool bound) const { return bound ? bound_.get() : directory_.get(); }

  // These read and write one of the cgroup's files. A failed write returns false with errno set.
  [[nodiscard]] std::string read(const char* file) const;
  bool write(const char* file, const std::string& value) const noexcept;

  [[nodiscard]] bool populated() const;

  // The processes in this cgroup and in all beneath it, in ascending order.
  [[nodiscard]] std::vector<int> pids() const;

  // Freezes this cgroup for good, and moves all its processes to the cgroup open as `destination`.
  void evacuate(int destination) noexcept;

 private:
  [[nodiscard]] std::vector<std::string> paths() const;
  void reapAdopted() const;

  std::string path_;
  Descriptor directory_;
  Descriptor bound_;
  GuardianSlot guardianSlot_;
  bool reapsOrphans_ = true;
};

// Opens the leaf that takes a cgroup's processes once a member has set limits of its own there. The result is
// invalid if there is no leaf.
Descriptor openLeaf(int cgroup);

// While this object lives, nothing in the cgroup runs. Unlike SIGSTOP, the freezer cannot be outrun, and a
// parent is not told of it.
class FrozenCgroup {
 public:
  explicit FrozenCgroup(const CgroupNode& node) noexcept;
  FrozenCgroup(const FrozenCgroup&) = delete;
  FrozenCgroup& operator=(const FrozenCgroup&) = delete;
  ~FrozenCgroup();

 private:
  Descriptor freezer_;  // Kept open, so that thawing cannot fail for want of a descriptor.
};

}  // namespace procward
