#include "posix/containment/cgroup_home_linux.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <cstdint>
#include <utility>

#include "engine/timer.h"
#include "posix/io/files.h"
#include "posix/system/errors.h"
#include "posix/system/settings.h"

namespace procward {
namespace {

// mountinfo writes a space, a tab, a line feed and a backslash as three octal digits.
std::string unescape(std::string_view field) {
  std::string text;
  for (std::size_t i = 0; i < field.size(); ++i) {
    unsigned code = static_cast<unsigned char>(field[i]);
    if (field[i] == '\\' && i + 3 < field.size()) {
      std::from_chars(&field[i + 1], &field[i + 3] + 1, code, 8);
      i += 3;
    }
    text.push_back(static_cast<char>(code));
  }
  return text;
}

std::optional<std::string> ownCgroup() {
  const std::string membership = readFile(AT_FDCWD, "/proc/self/cgroup").value_or("");
  const auto lines = split(membership, '\n');
  const auto line =
      std::ranges::find_if(lines, [](std::string_view each) { return each.starts_with("0::/"); });
  if (line == lines.end() || line->starts_with("0::/..")) return std::nullopt;
  const std::string node = std::string(line->substr(3)) + "/";
  const std::string mounts = readFile(AT_FDCWD, "/proc/self/mountinfo").value_or("");
  for (const std::string_view mount : split(mounts, '\n')) {
    if (mount.find(" - cgroup2 ") == std::string_view::npos) continue;
    const auto fields = split(mount, ' ');
    // The mount may show only a branch of the hierarchy, as in a container.
    std::string root = unescape(fields.at(3));
    if (root == "/") root.clear();
    if (!node.starts_with(root + "/")) continue;
    std::string path = unescape(fields.at(4)) + node.substr(root.size());
    while (path.ends_with('/')) path.pop_back();
    // In a leaf, new groups belong beside us, where the controllers are.
    const std::string leaf = std::string("/") + kLeafName;
    if (path.ends_with(leaf)) path.resize(path.size() - leaf.size());
    return path;
  }
  return std::nullopt;
}

// Members inherit PROCWARD_CGROUP. They ignore it, or their own groups would lie outside the one they are in.
bool usesNamedCgroup(const std::optional<std::string>& own, const std::string& named) {
  return !named.empty() && own != named && !(own && own->starts_with(named + "/" + kCgroupPrefix));
}

// The version has to tell, because the root cgroup has no cgroup.kill file to look for.
bool kernelCanKillCgroups() {
  utsname system{};
  uname(&system);
  const std::string_view release = system.release;
  const std::size_t dot = release.find('.');
  int major = 0;
  int minor = 0;
  std::from_chars(release.data(), release.data() + release.size(), major);
  if (dot != std::string_view::npos)
    std::from_chars(release.data() + dot + 1, release.data() + release.size(), minor);
  return major > 5 || (major == 5 && minor >= 14);
}

// To move a process, Linux also demands the right to write the common ancestor of both cgroups, and that the
// move stays inside the cgroup namespace. Writing to cgroup.threads makes the kernel run those checks. It
// then refuses with EOPNOTSUPP, since a lone thread cannot leave its process's cgroup, so nothing moves.
// Returns the reason why our children cannot enter a new cgroup in `home`, or an empty string.
std::string probeEntry(const CgroupHome& home) {
  const std::string probe = home.newGroupPath();
  const std::string threads = probe + "/cgroup.threads";
  if (retryInterrupted([&] { return mkdir(probe.c_str(), 0755); }) != 0) {
    const SystemError error = systemError(errno, "mkdir", "cgroup");
    return "no cgroup can be made in " + home.path + ": " + error.reason;
  }
  const int refusal = writeFile(AT_FDCWD, threads.c_str(), "0") ? 0 : errno;
  rmdir(probe.c_str());
  if (refusal != EACCES && refusal != EPERM && refusal != ENOENT) return {};
  return "the cgroup " + home.path + " cannot be entered from this process's own, " +
         (refusal == ENOENT ? "which is in another cgroup namespace"
                            : "because their common ancestor is not writable");
}

}  // namespace

std::string namedCgroup() {
  std::string named = settings().cgroup == nullptr ? "" : settings().cgroup;
  while (named.size() > 1 && named.ends_with('/')) named.pop_back();
  return named;
}

bool mayWrite(const std::string& path) {
  return faccessat(AT_FDCWD, path.c_str(), W_OK, getuid() == geteuid() ? 0 : AT_EACCESS) == 0;
}

std::string CgroupHome::newGroupPath() const {
  // The serial number starts from the clock, since a process in another pid namespace, or one that is long
  // gone, can have our pid.
  static std::atomic<std::uint64_t> serial = static_cast<std::uint64_t>(nowMs() * 1e3);
  return path + "/" + kCgroupPrefix + std::to_string(getpid()) + "-" + std::to_string(++serial);
}

std::optional<CgroupHome> findCgroupHome(std::string& whyNot) {
  constexpr long kCgroup2Magic = 0x63677270;
  auto path = ownCgroup();
  const bool elsewhere = usesNamedCgroup(path, namedCgroup());
  if (elsewhere) path = namedCgroup();
  struct statfs mount {};
  if (!path) {
    whyNot = "cgroup v2 is not mounted";
  } else if (!path->starts_with('/') || statfs(path->c_str(), &mount) != 0 ||
             static_cast<long>(mount.f_type) != kCgroup2Magic) {
    whyNot = *path + " is not a cgroup v2 directory";
  } else if (!kernelCanKillCgroups()) {
    whyNot = "cgroup.kill needs Linux 5.14";
  } else if (!mayWrite(*path) || !mayWrite(*path + "/cgroup.procs")) {
    whyNot = "the cgroup " + *path + " is not writable";
  } else if (readFile(AT_FDCWD, *path + "/cgroup.type").value_or("domain\n") != "domain\n") {
    whyNot = "the cgroup " + *path + " is threaded";
  } else if (std::string refusal = elsewhere ? probeEntry({*path}) : ""; !refusal.empty()) {
    whyNot = std::move(refusal);
  } else {
    return CgroupHome{*path};
  }
  return std::nullopt;
}

}  // namespace procward
