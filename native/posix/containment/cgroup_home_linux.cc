#include "posix/containment/cgroup_home_linux.h"

#include <fcntl.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>

#include "posix/io/files.h"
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
    return path;
  }
  return std::nullopt;
}

// The setting is inherited. A member that obeyed it would make its own groups outside the one it is in.
std::optional<std::string> chooseHome() {
  auto own = ownCgroup();
  if (settings().cgroup == nullptr) return own;
  std::string named = settings().cgroup;
  while (named.size() > 1 && named.ends_with('/')) named.pop_back();
  return own && own->starts_with(named + "/" + kCgroupPrefix) ? own : named;
}

// By version, because the root node has no cgroup.kill file to look for.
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

bool mayWrite(const std::string& path) {
  return faccessat(AT_FDCWD, path.c_str(), W_OK, getuid() == geteuid() ? 0 : AT_EACCESS) == 0;
}

}  // namespace

bool CgroupHome::offers(std::string_view controller) const {
  std::string enabled = readFile(AT_FDCWD, path + "/cgroup.subtree_control").value_or("");
  if (enabled.ends_with('\n')) enabled.pop_back();
  const auto names = split(enabled, ' ');
  return std::find(names.begin(), names.end(), controller) != names.end();
}

std::optional<CgroupHome> findCgroupHome(std::string& whyNot) {
  constexpr long kCgroup2Magic = 0x63677270;
  const auto path = chooseHome();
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
  } else {
    return CgroupHome{*path};
  }
  return std::nullopt;
}

}  // namespace procward
