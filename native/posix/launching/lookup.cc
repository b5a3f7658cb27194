#include "posix/launching/lookup.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "core/launch.h"
#include "posix/io/files.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// Joins the paths as text. ".." is kept, since dropping it would be wrong after a symbolic link.
std::string join(const std::string& directory, const std::string& path) {
  const std::string whole = path.starts_with('/') ? path : directory + "/" + path;
  std::string joined;
  for (const std::string_view part : split(whole, '/')) {
    if (!part.empty() && part != ".") joined.append("/").append(part);
  }
  return joined;
}

std::string absolute(const std::string& path) {
  if (path.starts_with('/')) return path;
  std::array<char, PATH_MAX> current{};
  if (getcwd(current.data(), current.size()) == nullptr) throwErrno("getcwd", "chdir");
  return join(current.data(), path);
}

bool mayExecute(int directory, const std::string& path) {
  // AT_EACCESS takes a newer system call that some sandboxes refuse, so only ask for it when it matters.
  const bool realIdsDiffer = getuid() != geteuid() || getgid() != getegid();
  if (faccessat(directory, path.c_str(), X_OK, realIdsDiffer ? AT_EACCESS : 0) == 0) return true;
  return errno != EACCES && errno != ENOENT;  // If we cannot tell, execve() will.
}

}  // namespace

std::vector<std::string> programCandidates(const std::string& name,
                                           std::optional<std::string_view> searchPath) {
  if (name.find('/') != std::string::npos) return {name};
  std::vector<std::string> candidates;
  for (const std::string_view directory : split(searchPath.value_or("/usr/bin:/bin"), ':')) {
    // By tradition an empty entry is the current directory, and nearly always it is an accident.
    if (directory.empty() || name.empty()) continue;
    candidates.emplace_back(directory).append(directory.ends_with('/') ? "" : "/").append(name);
  }
  return candidates;
}

Lookup lookUpProgram(const std::vector<std::string>& candidates, int directory) {
  Lookup lookup;
  for (const std::string& candidate : candidates) {
    struct stat file {};
    if (retryInterrupted([&] { return fstatat(directory, candidate.c_str(), &file, 0); }) != 0) {
      // Passing over an entry that we could not examine might run the wrong program.
      if (errno == ENOMEM) throwErrno("stat", "exec", candidate.c_str());
      continue;
    }
    if (!S_ISREG(file.st_mode)) continue;
    if (mayExecute(directory, candidate)) return {&candidate, nullptr};
    if (lookup.refused == nullptr) lookup.refused = &candidate;
  }
  return lookup;
}

std::optional<Text> findProgram(const Text& name, const std::optional<Text>& searchPath,
                                const std::optional<Text>& cwd, const std::optional<Text>& /*extensions*/) {
  auto candidates = programCandidates(name, searchPath);
  if (cwd) {
    for (std::string& candidate : candidates) {
      if (!candidate.starts_with('/')) candidate.insert(0, *cwd + "/");
    }
  }
  const std::string* found = lookUpProgram(candidates, AT_FDCWD).executable;
  return found == nullptr ? std::nullopt : std::optional(join("", absolute(*found)));
}

}  // namespace procward
