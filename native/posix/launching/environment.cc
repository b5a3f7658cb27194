#include "posix/launching/environment.h"

#include <cstring>
#include <unordered_map>

#include "posix/system/calls.h"

namespace procward {
namespace {

std::string_view nameOf(std::string_view entry) {
  return entry.substr(0, entry.find('='));
}

}  // namespace

EnvironmentBlock::EnvironmentBlock(const Environment& environment) {
  constexpr std::size_t kUsualBytes = 8192;
  entries_.reserve(kUsualBytes);
  std::unordered_map<std::string_view, const Text*> lastEdit;
  for (const Text& edit : environment.edits) lastEdit[nameOf(edit)] = &edit;
  char** inherited = environment.inherit ? realEnvironment() : nullptr;
  for (; inherited != nullptr && *inherited != nullptr; ++inherited) {
    const std::string_view entry = *inherited;
    if (lastEdit.empty() || !lastEdit.contains(nameOf(entry))) entries_.append(entry).push_back('\0');
  }
  for (const Text& edit : environment.edits) {
    const std::string_view name = nameOf(edit);
    if (name.size() < edit.size() && lastEdit[name] == &edit) entries_.append(edit).push_back('\0');
  }
}

std::optional<std::string_view> EnvironmentBlock::value(std::string_view name) const {
  for (std::size_t at = 0; at < entries_.size();) {
    const std::string_view entry = &entries_[at];
    if (entry.size() > name.size() && entry.starts_with(name) && entry[name.size()] == '=') {
      return entry.substr(name.size() + 1);
    }
    at += entry.size() + 1;
  }
  return std::nullopt;
}

std::vector<char*> EnvironmentBlock::pointers() {
  constexpr std::size_t kUsualCount = 128;
  std::vector<char*> list;
  list.reserve(kUsualCount);
  for (std::size_t at = 0; at < entries_.size(); at += std::strlen(&entries_[at]) + 1)
    list.push_back(&entries_[at]);
  list.push_back(nullptr);
  return list;
}

}  // namespace procward
