#include "windows/system/errors.h"

#include <array>
#include <string_view>
#include <utility>

namespace procward {
namespace {

// MinGW's headers do not define these errors.
constexpr DWORD kVirusInfected = 225;
constexpr DWORD kElevationRequired = 740;

struct Meaning {
  const char* code = nullptr;
  const char* reason = nullptr;
};

// Names the errors for which libuv has no name, has changed it between releases, or differs from POSIX.
Meaning ownMeaning(DWORD number, std::string_view step) {
  switch (number) {
    case ERROR_ACCESS_DENIED:
      if (step == "exec" || step == "open" || step == "chdir") return {"EACCES", "permission denied"};
      return {"EPERM", "operation not permitted"};
    case kElevationRequired:
      return {"EACCES", "the program must be run as an administrator"};
    case ERROR_ACCESS_DISABLED_BY_POLICY:
      return {"EACCES", "a policy forbids the program"};
    case kVirusInfected:
      return {"EACCES", "the virus scanner has blocked the file"};
    case ERROR_BAD_FORMAT:
    case ERROR_BAD_EXE_FORMAT:
    case ERROR_INVALID_EXE_SIGNATURE:
    case ERROR_EXE_MARKED_INVALID:
    case ERROR_EXE_MACHINE_TYPE_MISMATCH:
    case ERROR_CHILD_NOT_COMPLETE:
      return {"ENOEXEC", "it is not a program for this system"};
    case ERROR_DIRECTORY:
      return {"ENOTDIR", "not a directory"};
    case ERROR_BAD_NETPATH:
    case ERROR_BAD_NET_NAME:
      return {"ENOENT", "no such network path"};
    case ERROR_NOT_ENOUGH_QUOTA:
      return {"EAGAIN", "a limit on processes or memory has been reached"};
    case ERROR_COMMITMENT_LIMIT:
    case ERROR_NO_SYSTEM_RESOURCES:
      return {"ENOMEM", "not enough memory"};
    default:
      return {};
  }
}

std::string describeUnknown(DWORD number) {
  std::array<wchar_t, 256> wide{};
  const DWORD length = FormatMessageW(
      FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS | FORMAT_MESSAGE_MAX_WIDTH_MASK, nullptr,
      number, 0, wide.data(), static_cast<DWORD>(wide.size()), nullptr);
  std::array<char, std::size_t{3} * 256> bytes{};
  WideCharToMultiByte(CP_UTF8, 0, wide.data(), static_cast<int>(length), bytes.data(),
                      static_cast<int>(bytes.size()), nullptr, nullptr);
  std::string message = bytes.data();
  message.erase(message.find_last_not_of(". ") + 1);
  return "system error " + std::to_string(number) + (message.empty() ? "" : ": " + message);
}

}  // namespace

SystemError systemError(DWORD number, const char* syscall, const char* step, Text path, std::string reason) {
  SystemError error{"UNKNOWN", static_cast<int>(number), syscall, step, std::move(path), {}};
  const int status = error.number > 0 ? uv_translate_sys_error(error.number) : UV_UNKNOWN;
  if (const Meaning own = ownMeaning(number, step); own.code != nullptr) {
    error.code = own.code;
    error.reason = own.reason;
  } else if (status != UV_UNKNOWN) {
    error.code = uv_err_name(status);
    error.reason = uv_strerror(status);
  } else {
    error.reason = describeUnknown(number);
  }
  if (!reason.empty()) error.reason = std::move(reason);
  return error;
}

void throwLastError(const char* syscall, const char* step, const wchar_t* path) {
  const DWORD number = GetLastError();
  throw systemError(number, syscall, step, path);
}

SystemError refusal(const char* code, const char* step, std::string reason, Text path) {
  return {code, 0, "", step, std::move(path), std::move(reason)};
}

}  // namespace procward
