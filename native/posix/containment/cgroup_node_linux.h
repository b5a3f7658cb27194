#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/descriptor.h"
#include "posix/containment/cgroup_home_linux.h"
#include "posix/containment/guardian.h"

namespace procward {

// A cgroup of our making, removed by the destructor, or by the guardian if we die first. Members that die
// with the parent live in its child "bound", so that the guardian can kill just those.
class CgroupNode {
 public:
  // Null with errno set if it cannot be made.
  static std::unique_ptr<CgroupNode> create(const CgroupHome& home);

  CgroupNode() = default;
  CgroupNode(const CgroupNode&) = delete;
  CgroupNode& operator=(const CgroupNode&) = delete;
  ~CgroupNode();

  // Where a member is to start.
  [[nodiscard]] int entrance(bool bound) const { return bound ? bound_.get() : directory_.get(); }

  // Of one of its files. Writing gives false with errno set.
  [[nodiscard]] std::string read(const char* file) const;
  bool write(const char* file, const std::string& value) const noexcept;

  [[nodiscard]] bool populated() const;

  // Ascending, with those in the cgroups that members have made inside it.
  [[nodiscard]] std::vector<int> pids() const;

 private:
  [[nodiscard]] std::vector<std::string> paths() const;
  void reapAdopted() const;

  std::string path_;
  Descriptor directory_;
  Descriptor bound_;
  GuardianSlot guardianSlot_;
};

// While it lives, nothing in the cgroup runs. Unlike SIGSTOP, the freezer cannot be outrun, and a parent is
// not told of it.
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
