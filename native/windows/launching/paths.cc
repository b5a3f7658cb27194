#include "windows/launching/paths.h"

#include <string_view>
#include <utility>

#include "windows/system/errors.h"
#include "windows/system/wide_text.h"

namespace procward {
namespace {

constexpr std::wstring_view kLongPrefix = L"\\\\?\\";
constexpr std::wstring_view kLongSharePrefix = L"\\\\?\\UNC\\";

bool separatorAt(const Text& path, std::size_t index) {
  return index < path.size() && (path[index] == L'\\' || path[index] == L'/');
}

bool hasDrive(const Text& path) {
  return path.size() >= 2 && path[1] == L':';
}

// Returns "C:" or "\\server\share".
Text rootOf(const Text& absolute) {
  if (hasDrive(absolute)) return absolute.substr(0, 2);
  return absolute.substr(0, absolute.find(L'\\', absolute.find(L'\\', 2) + 1));
}

Text joinPath(const Text& base, const Text& path) {
  if (separatorAt(path, 0)) return separatorAt(path, 1) ? path : rootOf(base) + path;
  const Text folder = base.ends_with(L'\\') ? base : base + L'\\';
  if (!hasDrive(path)) return folder + path;
  // "C:name" is relative to the directory of that drive, which for another drive only the system knows.
  const bool relativeToBase =
      !separatorAt(path, 2) && compareIgnoringCase(path.substr(0, 2), base.substr(0, 2)) == 0;
  return relativeToBase ? folder + path.substr(2) : path;
}

}  // namespace

Text currentDirectory() {
  auto path = readSystemText([](wchar_t* buffer, DWORD size) { return GetCurrentDirectoryW(size, buffer); });
  if (!path) throwLastError("GetCurrentDirectoryW", "chdir");
  return std::move(*path);
}

Text systemDirectory() {
  auto path = readSystemText([](wchar_t* buffer, DWORD size) { return GetSystemDirectoryW(buffer, size); });
  if (!path) throwLastError("GetSystemDirectoryW", "exec");
  return std::move(*path);
}

Text resolvePath(const Text& base, const Text& path) {
  if (path.starts_with(kLongPrefix)) return path;
  const Text joined = joinPath(plainForm(base), path);
  // A name that cannot be made normal is left for the call that uses it to refuse.
  return readSystemText([&](wchar_t* buffer, DWORD size) {
           return GetFullPathNameW(joined.c_str(), size, buffer, nullptr);
         })
      .value_or(joined);
}

Text longForm(const Text& path) {
  if (path.size() < MAX_PATH || path.starts_with(kLongPrefix) || path.starts_with(L"\\\\.\\")) return path;
  return hasDrive(path) ? Text(kLongPrefix) + path : Text(kLongSharePrefix) + path.substr(2);
}

Text plainForm(const Text& path) {
  if (path.starts_with(kLongSharePrefix)) return L"\\\\" + path.substr(kLongSharePrefix.size());
  if (!path.starts_with(kLongPrefix)) return path;
  const Text rest = path.substr(kLongPrefix.size());
  return hasDrive(rest) ? rest : path;
}

Text checkWorkingDirectory(const Text& path) {
  const Text full = longForm(path);
  const DWORD attributes = GetFileAttributesW(full.c_str());
  if (attributes == INVALID_FILE_ATTRIBUTES) throwLastError("GetFileAttributesW", "chdir", path.c_str());
  if ((attributes & FILE_ATTRIBUTE_DIRECTORY) == 0)
    throw systemError(ERROR_DIRECTORY, "GetFileAttributesW", "chdir", path);
  // The path, a final backslash and a NUL must fit in MAX_PATH, even where long paths are enabled.
  constexpr std::size_t kLongest = MAX_PATH - 2;
  Text usable = plainForm(path);
  if (usable.size() > kLongest) {
    const auto shorten = [&](wchar_t* buffer, DWORD size) {
      return GetShortPathNameW(full.c_str(), buffer, size);
    };
    usable = plainForm(readSystemText(shorten).value_or(path));
  }
  if (usable.size() > kLongest) {
    throw systemError(ERROR_FILENAME_EXCED_RANGE, "GetShortPathNameW", "chdir", path,
                      "Windows allows a working directory 258 characters");
  }
  return usable;
}

}  // namespace procward
