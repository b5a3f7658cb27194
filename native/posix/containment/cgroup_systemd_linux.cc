#include "posix/containment/cgroup_systemd_linux.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <vector>

#include "posix/io/files.h"

namespace procward {
namespace {

bool hasDelegationMark(const std::string& path) {
  return std::ranges::any_of(std::array{"user.delegate", "trusted.delegate"}, [&](const char* attribute) {
    char value = '0';
    return getxattr(path.c_str(), attribute, &value, 1) == 1 && value == '1';
  });
}

bool wasHandedToOurUser(const std::string& path) {
  struct stat own {};
  struct stat above {};
  return stat(path.c_str(), &own) == 0 && stat((path + "/..").c_str(), &above) == 0 && own.st_uid != 0 &&
         own.st_uid == geteuid() && above.st_uid != own.st_uid;
}

std::string variableOr(const char* name, const std::string& otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0' ? value : otherwise;
}

// The texts that configure a unit of a user's manager, in the order in which they apply: the unit's file, and
// then its drop-ins. systemd.unit(5) lists the folders.
std::vector<std::string> readUserUnit(const std::string& unit) {
  const std::string home = variableOr("HOME", "");
  const std::string runtime = variableOr("XDG_RUNTIME_DIR", "/run/user/" + std::to_string(geteuid()));
  const std::array<std::string, 8> folders{
      runtime + "/systemd/transient/",
      variableOr("XDG_CONFIG_HOME", home + "/.config") + "/systemd/user/",
      "/etc/systemd/user/",
      runtime + "/systemd/user/",
      runtime + "/systemd/generator/",
      variableOr("XDG_DATA_HOME", home + "/.local/share") + "/systemd/user/",
      "/usr/local/lib/systemd/user/",
      "/usr/lib/systemd/user/"};
  std::vector<std::string> names{unit};
  // An instance such as app@1.service is made from the template app@.service.
  if (const std::size_t at = unit.find('@'); at != std::string::npos)
    names.push_back(unit.substr(0, at + 1) + unit.substr(unit.rfind('.')));

  // Of files with one name, the first that is found counts. The unit's own file sorts before every drop-in.
  std::map<std::string, std::string> texts;
  for (const std::string& name : names) {
    for (const std::string& folder : folders) {
      if (const auto text = readFile(AT_FDCWD, folder + name)) texts.emplace("", *text);
      const std::string dropIns = folder + name + ".d/";
      for (const std::string& file : listDirectory(dropIns).value_or(std::vector<std::string>{})) {
        if (file.ends_with(".conf")) texts.emplace(file, readFile(AT_FDCWD, dropIns + file).value_or(""));
      }
    }
  }
  std::vector<std::string> ordered;
  ordered.reserve(texts.size());
  for (auto& entry : texts) ordered.push_back(std::move(entry.second));
  return ordered;
}

bool userUnitDelegates(const std::string& unit) {
  constexpr std::string_view kSetting = "Delegate=";
  constexpr std::array<std::string_view, 6> kFalse{"0", "no", "n", "false", "f", "off"};
  bool delegates = false;
  for (std::string& text : readUserUnit(unit)) {
    std::erase_if(text, [](char each) { return each == ' ' || each == '\t' || each == '\r'; });
    for (const std::string_view line : split(text, '\n')) {
      // Any other value is "yes" or a list of controllers.
      if (line.starts_with(kSetting))
        delegates = std::ranges::find(kFalse, line.substr(kSetting.size())) == kFalse.end();
    }
  }
  return delegates;
}

}  // namespace

bool isSystemdUnit(const std::string& path) {
  constexpr std::array kTypes{".service", ".scope", ".slice", ".socket", ".mount", ".swap"};
  return std::ranges::any_of(kTypes, [&](const char* type) { return path.ends_with(type); });
}

// systemd marks a delegated cgroup with an extended attribute, but older versions leave two gaps. Before 251
// only root can read the mark, so a service with User= is told by the owner of its cgroup. And a user's own
// manager, which is a service itself, marks nothing in version 252, so its units are told by their files.
bool isDelegationPoint(const std::string& path) {
  if (hasDelegationMark(path) || wasHandedToOurUser(path)) return true;
  return isSystemdUnit(path) && path.find(".service/") != std::string::npos &&
         userUnitDelegates(path.substr(path.rfind('/') + 1));
}

}  // namespace procward
