#include "windows/io/files.h"

#include "windows/launching/lookup.h"
#include "windows/launching/paths.h"
#include "windows/system/errors.h"

namespace procward {
namespace {

Handle openFile(const Text& path, DWORD access, DWORD disposition) {
  const Text full = longForm(path);
  Handle file(CreateFileW(full.c_str(), access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE,
                          nullptr, disposition, FILE_ATTRIBUTE_NORMAL, nullptr));
  if (file) return file;
  const DWORD number = GetLastError();
  const DWORD attributes = GetFileAttributesW(full.c_str());
  if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0)
    throw SystemError{"EISDIR", static_cast<int>(number), "CreateFileW", "open", path, "it is a directory"};
  throw systemError(number, "CreateFileW", "open", path);
}

// Some network file systems give every file the index 0 or -1.
bool identify(HANDLE file, BY_HANDLE_FILE_INFORMATION& identity) noexcept {
  if (GetFileType(file) != FILE_TYPE_DISK || !GetFileInformationByHandle(file, &identity)) return false;
  return (identity.nFileIndexHigh | identity.nFileIndexLow) != 0 &&
         (identity.nFileIndexHigh & identity.nFileIndexLow) != MAXDWORD;
}

constexpr DWORD kWrite = FILE_GENERIC_WRITE | FILE_READ_ATTRIBUTES;

// On a handle without FILE_WRITE_DATA, the kernel puts every write at the end of the file, so several writers
// cannot overwrite one another. Cygwin's runtime takes such a handle for one that is not open for writing.
// Its programs get what cmd.exe's ">>" gives: an ordinary handle that starts at the end.
Handle openForAppending(const Text& path, const Text& program) {
  if (!belongsToCygwin(program))
    return openFile(path, kWrite & ~static_cast<DWORD>(FILE_WRITE_DATA), OPEN_ALWAYS);
  Handle file = openFile(path, kWrite, OPEN_ALWAYS);
  if (GetFileType(file.get()) == FILE_TYPE_DISK && !SetFilePointerEx(file.get(), {}, nullptr, FILE_END))
    throwLastError("SetFilePointerEx", "open", path.c_str());
  return file;
}

}  // namespace

Handle openRedirection(const Stdio& stdio, const Text& program) {
  switch (stdio.kind) {
    case StdioKind::ReadFile:
      return openFile(stdio.path, GENERIC_READ, OPEN_EXISTING);
    case StdioKind::WriteFile:
      return openFile(stdio.path, kWrite, OPEN_ALWAYS);
    case StdioKind::AppendFile:
      return openForAppending(stdio.path, program);
    default:
      return openFile(L"\\\\.\\NUL", GENERIC_READ | GENERIC_WRITE, OPEN_EXISTING);
  }
}

bool isSameFile(HANDLE first, HANDLE second) noexcept {
  BY_HANDLE_FILE_INFORMATION one;
  BY_HANDLE_FILE_INFORMATION other;
  return identify(first, one) && identify(second, other) &&
         one.dwVolumeSerialNumber == other.dwVolumeSerialNumber &&
         one.nFileIndexHigh == other.nFileIndexHigh && one.nFileIndexLow == other.nFileIndexLow;
}

void emptyFile(HANDLE file, const Text& path) {
  if (GetFileType(file) == FILE_TYPE_DISK && !SetEndOfFile(file))
    throwLastError("SetEndOfFile", "open", path.c_str());
}

}  // namespace procward
