// Before 2.33, glibc kept these in a static library. Zig's stand-ins for it set an errno of their own, which
// nobody reads, so a failed stat() would report whatever error came before.
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier)
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

// On a 32-bit system the headers rename these functions to stat64() and so on, and the system calls differ.
#ifdef SYS_fstatat64
enum { kStatAt = SYS_fstatat64, kStatOpenFile = SYS_fstat64 };
#else
enum { kStatAt = SYS_newfstatat, kStatOpenFile = SYS_fstat };
#endif

int fstatat(int directory, const char* path, struct stat* file, int flags) {
  return (int)syscall(kStatAt, directory, path, file, flags);
}

int stat(const char* path, struct stat* file) {
  return fstatat(AT_FDCWD, path, file, 0);
}

int lstat(const char* path, struct stat* file) {
  return fstatat(AT_FDCWD, path, file, AT_SYMLINK_NOFOLLOW);
}

int fstat(int descriptor, struct stat* file) {
  return (int)syscall(kStatOpenFile, descriptor, file);
}
