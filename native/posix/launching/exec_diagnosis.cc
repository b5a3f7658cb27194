#include "posix/launching/exec_diagnosis.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <optional>

#include "posix/io/files.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

std::optional<std::string> readHead(int directory, const std::string& path) {
  constexpr std::size_t kHeadBytes = 256;
  const Descriptor file = openAt(directory, path.c_str(), O_RDONLY | O_NONBLOCK);
  if (!file) return std::nullopt;
  std::string head(kHeadBytes, '\0');
  const ssize_t length = retryInterrupted([&] { return read(file.get(), head.data(), head.size()); });
  if (length < 0) return std::nullopt;
  head.resize(static_cast<std::size_t>(length));
  return head;
}

std::optional<std::string> interpreterOf(const std::string& head) {
  if (!head.starts_with("#!")) return std::nullopt;
  const std::size_t start = std::min(head.find_first_not_of(" \t", 2), head.size());
  return head.substr(start, head.find_first_of(" \t\n", start) - start);
}

std::string explainMissing(const std::optional<std::string>& head) {
  const auto interpreter = head ? interpreterOf(*head) : std::nullopt;
  if (!interpreter)
    return "the file is there, but the dynamic loader that it asks for is not; it may be built for another "
           "system";
  if (interpreter->ends_with('\r')) {
    return "its #! line ends in a carriage return (CR); convert the script's line endings from CRLF to LF";
  }
  return "the interpreter on its #! line, " + *interpreter + ", does not exist";
}

std::string explainRefusal(const struct stat& file, const std::optional<std::string>& head, bool executable) {
  if (S_ISDIR(file.st_mode)) return "it is a directory";
  if (!S_ISREG(file.st_mode)) return "it is not a regular file";
  if ((file.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) == 0) return "the file has no execute permission";
  const auto interpreter = head ? interpreterOf(*head) : std::nullopt;
  if (executable && interpreter && access(interpreter->c_str(), X_OK) != 0) {
    return "the interpreter on its #! line, " + *interpreter + ", has no execute permission";
  }
  return "no execute permission for this user, or the file system is mounted noexec";
}

}  // namespace

std::string explainExecFailure(int number, int directory, const std::string& path) {
  if (number == E2BIG) return "the arguments and the environment are too long for the system";
  if (number == ETXTBSY) return "the file is open for writing";
  struct stat file {};
  if (fstatat(directory, path.c_str(), &file, 0) != 0) return "";
  const auto head = S_ISREG(file.st_mode) ? readHead(directory, path) : std::nullopt;
  if (S_ISREG(file.st_mode) && !head && errno != EACCES)
    return "";  // The file could not be read, and a guess could mislead.
  if (number == ENOENT) return explainMissing(head);
  if (number == EACCES) return explainRefusal(file, head, faccessat(directory, path.c_str(), X_OK, 0) == 0);
  if (number != ENOEXEC) return "";
  if (head && head->starts_with("\xEF\xBB\xBF#!")) {
    return "a byte-order mark stands before its #! line; save the script as UTF-8 without one";
  }
  if (head && (head->starts_with("\xFF\xFE") || head->starts_with("\xFE\xFF"))) {
    return "it is saved as UTF-16; save the script as UTF-8";
  }
  return "it is not a program for this system";
}

bool isPlainScript(int directory, const std::string& path) {
  const auto head = readHead(directory, path);
  if (!head && (errno == EMFILE || errno == ENFILE || errno == ENOMEM))
    throwErrno("open", "exec", path.c_str());
  // A "#!" line behind a byte-order mark asks for an interpreter that need not be the shell.
  return head && head->find('\0') == std::string::npos && !head->starts_with("\xEF\xBB\xBF#!");
}

}  // namespace procward
