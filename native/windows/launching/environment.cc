#include "windows/launching/environment.h"

#include <array>
#include <memory>
#include <new>
#include <utility>

#include "core/host.h"
#include "windows/system/wide_text.h"

namespace procward {
namespace {

// Without these variables, Winsock, the random generator or the search for a temporary folder fails in the
// child.
constexpr std::array kNeededByWindows = {L"HOMEDRIVE",   L"HOMEPATH", L"LOGONSERVER", L"SystemDrive",
                                         L"SystemRoot",  L"TEMP",     L"USERDOMAIN",  L"USERNAME",
                                         L"USERPROFILE", L"windir"};

struct FreeEnvironment {
  void operator()(wchar_t* block) const noexcept { FreeEnvironmentStringsW(block); }
};

}  // namespace

std::optional<Text> realEnvironmentValue(const Text& name) {
  return readSystemText(
      [&](wchar_t* buffer, DWORD size) { return GetEnvironmentVariableW(name.c_str(), buffer, size); });
}

bool Variables::NameOrder::operator()(const Text& left, const Text& right) const noexcept {
  return compareIgnoringCase(left, right) < 0;
}

Variables::Variables(const Environment& environment) {
  if (environment.inherit) {
    inheritAll();
  } else {
    for (const wchar_t* name : kNeededByWindows) {
      if (auto value = realEnvironmentValue(name)) set(name, std::move(*value));
    }
  }
  for (const Text& edit : environment.edits) apply(edit);
}

void Variables::inheritAll() {
  const std::unique_ptr<wchar_t, FreeEnvironment> strings(GetEnvironmentStringsW());
  if (!strings) throw std::bad_alloc();
  for (const wchar_t* next = strings.get(); *next != L'\0';) {
    const std::wstring_view entry(next);
    next += entry.size() + 1;
    // Of two spellings of one name the system finds the first, so that is the one to keep.
    const std::size_t equals = entry.find(L'=', 1);
    if (equals != Text::npos) values_.emplace(entry.substr(0, equals), entry.substr(equals + 1));
  }
}

// The search starts at 1, since the directory of each drive is kept under a name such as "=C:".
void Variables::apply(std::wstring_view edit) {
  const std::size_t equals = edit.find(L'=', 1);
  if (equals == Text::npos) {
    values_.erase(Text(edit));
  } else {
    set(Text(edit.substr(0, equals)), Text(edit.substr(equals + 1)));
  }
}

std::optional<Text> Variables::get(const Text& name) const {
  const auto found = values_.find(name);
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

void Variables::set(const Text& name, Text value) {
  values_.erase(name);  // Erasing first lets the new spelling replace the old.
  values_.emplace(name, std::move(value));
}

Text Variables::block() const {
  Text block;
  for (const auto& [name, value] : values_) block.append(name).append(1, L'=').append(value).append(1, L'\0');
  return block.append(values_.empty() ? 2 : 1, L'\0');
}

}  // namespace procward
