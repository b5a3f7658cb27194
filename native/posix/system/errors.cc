#include "posix/system/errors.h"

#include <sys/resource.h>
#include <uv.h>

#include <array>
#include <cctype>
#include <system_error>
#include <utility>

namespace procward {
namespace {

std::string nameOf(int number) {
  switch (number) {  // libuv has no names for these.
    case ENOEXEC:
      return "ENOEXEC";
    case ECHILD:
      return "ECHILD";
    case EDQUOT:
      return "EDQUOT";
    case ESTALE:
      return "ESTALE";
#ifdef ELIBBAD
    case ELIBBAD:
      return "ELIBBAD";
#endif
#ifdef EBADARCH
    case EBADARCH:
      return "EBADARCH";
    case EBADEXEC:
      return "EBADEXEC";
    case EBADMACHO:
      return "EBADMACHO";
#endif
    default:
      std::array<char, 64> name{};
      uv_err_name_r(-number, name.data(), name.size());
      return name[0] == 'E' ? name.data() : "UNKNOWN";
  }
}

// Running out of descriptors is no fault of the step that happened to need the next one.
std::string adviceFor(int number) {
  rlimit limit{};
  if (number != EMFILE || getrlimit(RLIMIT_NOFILE, &limit) != 0) return "";
  return ": the limit for this process is " + std::to_string(limit.rlim_cur) +
         "; run fewer programs at once, or raise it with `ulimit -n`";
}

}  // namespace

SystemError systemError(int number, const char* syscall, const char* step, Text path, std::string reason) {
  if (reason.empty()) {
    // musl has its own words for EMFILE.
    reason = number == EMFILE ? "too many open files" : std::generic_category().message(number);
    reason[0] = static_cast<char>(std::tolower(static_cast<unsigned char>(reason[0])));
    reason += adviceFor(number);
  }
  return {nameOf(number), number, syscall, step, std::move(path), std::move(reason)};
}

void throwErrno(const char* syscall, const char* step, const char* path) {
  const int number = errno;
  throw systemError(number, syscall, step, path);
}

}  // namespace procward
