#include "windows/launching/lookup.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/launch.h"
#include "windows/launching/paths.h"
#include "windows/system/errors.h"
#include "windows/system/wide_text.h"

namespace procward {
namespace {

// The rest of PATHEXT (.js, .vbs, ...) needs a file association, which only the shell follows.
constexpr std::array<std::wstring_view, 4> kRunnable = {L".com", L".exe", L".bat", L".cmd"};

// Windows drops dots and spaces from the end of a name, so "x.bat. " is x.bat.
bool hasExtension(std::wstring_view path, std::wstring_view extension) {
  path = path.substr(0, path.find_last_not_of(L". ") + 1);
  return path.size() >= extension.size() &&
         compareIgnoringCase(path.substr(path.size() - extension.size()), extension) == 0;
}

bool hasRunnableExtension(const Text& path) {
  return std::ranges::any_of(kRunnable, [&](std::wstring_view each) { return hasExtension(path, each); });
}

bool namesPlace(const Text& name) {
  return name.find_first_of(L"\\/:") != Text::npos;
}

// Quotes protect semicolons and are no part of an entry. An empty entry is not the current directory.
std::vector<Text> splitList(const Text& list) {
  std::vector<Text> entries(1);
  bool quoted = false;
  for (const wchar_t unit : list) {
    if (unit == L'"') {
      quoted = !quoted;
    } else if (unit == L';' && !quoted) {
      entries.emplace_back();
    } else {
      entries.back() += unit;
    }
  }
  std::erase(entries, Text());
  return entries;
}

std::vector<std::wstring_view> runnableExtensions(const std::optional<Text>& list) {
  std::vector<std::wstring_view> extensions;
  for (const Text& entry : splitList(list.value_or(L""))) {
    for (const std::wstring_view each : kRunnable) {
      if (compareIgnoringCase(entry, each) == 0) extensions.push_back(each);
    }
  }
  // PowerShell sets PATHEXT to ".CPL" alone when it inherits none.
  if (extensions.empty()) extensions.assign(kRunnable.begin(), kRunnable.end());
  return extensions;
}

bool isFile(const Text& path) {
  const DWORD attributes = GetFileAttributesW(longForm(path).c_str());
  return attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) == 0;
}

std::optional<Text> programAt(const Text& path, const std::vector<std::wstring_view>& extensions) {
  const bool complete = hasRunnableExtension(path);
  if (complete && isFile(path)) return path;
  for (const std::wstring_view extension : extensions) {
    if (Text candidate = path + Text(extension); isFile(candidate)) return candidate;
  }
  // An executable may have any name, but beside npm.cmd lies "npm", a script for sh.
  DWORD type = 0;
  if (!complete && isFile(path) && GetBinaryTypeW(longForm(path).c_str(), &type) && type != SCS_DOS_BINARY)
    return path;
  return std::nullopt;
}

std::vector<Text> foldersOf(const Search& search) {
  if (search.path) return splitList(*search.path);
  const Text system = systemDirectory();
  return {system, resolvePath(system, L"..")};
}

std::optional<Text> searchFor(const Text& name, const Search& search) {
  const auto extensions = runnableExtensions(search.extensions);
  if (namesPlace(name)) return programAt(resolvePath(search.directory, name), extensions);
  // A name of only dots and spaces would resolve to the folder itself, and then find "bin.exe" beside "bin".
  if (name.find_first_not_of(L". ") == Text::npos) return std::nullopt;
  for (const Text& folder : foldersOf(search)) {
    const Text path = resolvePath(resolvePath(search.directory, folder), name);
    if (auto found = programAt(path, extensions)) return found;
  }
  return std::nullopt;
}

}  // namespace

bool isBatchFile(const Text& path) {
  return hasExtension(path, L".bat") || hasExtension(path, L".cmd");
}

bool isCmd(const Text& program) {
  return compareIgnoringCase(program.substr(program.rfind(L'\\') + 1), L"cmd.exe") == 0;
}

// Git for Windows keeps the runtime in usr\bin. Its programs in bin, cmd and mingw64\bin run those in
// usr\bin.
bool belongsToCygwin(const Text& program) {
  const Text folder = program.substr(0, program.rfind(L'\\') + 1);
  constexpr std::array kRuntimes = {L"cygwin1.dll", L"msys-2.0.dll", L"..\\usr\\bin\\msys-2.0.dll",
                                    L"..\\..\\usr\\bin\\msys-2.0.dll"};
  return std::ranges::any_of(kRuntimes,
                             [&](const wchar_t* each) { return isFile(resolvePath(folder, each)); });
}

Text locateProgram(const Text& name, const Search& search) {
  if (auto found = searchFor(name, search)) return std::move(*found);
  if (!namesPlace(name)) {
    throw systemError(ERROR_FILE_NOT_FOUND, "CreateProcessW", "exec", name,
                      "no such program in the child's PATH");
  }
  Text path = resolvePath(search.directory, name);
  const DWORD attributes = GetFileAttributesW(longForm(path).c_str());
  if (attributes == INVALID_FILE_ATTRIBUTES) throwLastError("CreateProcessW", "exec", name.c_str());
  if ((attributes & FILE_ATTRIBUTE_DIRECTORY) != 0)
    throw systemError(ERROR_ACCESS_DENIED, "CreateProcessW", "exec", name, "it is a directory");
  return path;  // CreateProcessW will say what is wrong with it.
}

std::optional<Text> findProgram(const Text& name, const std::optional<Text>& searchPath,
                                const std::optional<Text>& cwd, const std::optional<Text>& extensions) {
  const Text here = currentDirectory();
  return searchFor(name, {cwd ? resolvePath(here, *cwd) : here, searchPath, extensions});
}

}  // namespace procward
