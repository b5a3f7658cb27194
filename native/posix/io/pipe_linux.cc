#include <fcntl.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <mutex>

#include "core/pipe.h"
#include "posix/io/files.h"
#include "posix/system/errors.h"

namespace procward {
namespace {

// write() allocates and fills a pipe's pages while it holds the pipe's lock, so the writer and the reader
// take turns. Here the bytes are copied outside the lock, and vmsplice() lends the pages to the pipe. A
// reader may hold on to lent pages for any time, so no byte of them is ever written twice: when the area is
// used up it is dropped, and the kernel supplies a fresh one. That is only quick with a huge page.
class StagingArea {
 public:
  std::size_t lend(int pipe, std::span<const char> bytes) noexcept {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !ready()) return 0;
    // What the pipe does not take has been copied in vain, so a piece is small.
    constexpr std::size_t kPieceBytes = std::size_t{64} << 10;
    std::size_t lent = 0;
    while (lent < bytes.size()) {
      if (used_ == kAreaBytes && madvise(area_, kAreaBytes, MADV_DONTNEED) != 0) break;
      used_ %= kAreaBytes;
      const iovec piece{area_ + used_, std::min({bytes.size() - lent, kAreaBytes - used_, kPieceBytes})};
      std::memcpy(piece.iov_base, bytes.data() + lent, piece.iov_len);
      const ssize_t taken = vmsplice(pipe, &piece, 1, SPLICE_F_NONBLOCK);
      if (taken < 0 && (errno == ENOSYS || errno == EPERM)) usable_ = false;
      if (taken <= 0) break;
      used_ += static_cast<std::size_t>(taken);
      lent += static_cast<std::size_t>(taken);
      if (static_cast<std::size_t>(taken) < piece.iov_len) break;
    }
    return lent;
  }

 private:
  static constexpr std::size_t kAreaBytes = std::size_t{2} << 20;

  static bool hasHugePages() noexcept {
    try {
      const auto read = [](const char* name) {
        return readFile(AT_FDCWD, std::string("/sys/kernel/mm/transparent_hugepage/") + name).value_or("");
      };
      return read("hpage_pmd_size") == std::to_string(kAreaBytes) + "\n" &&
             read("enabled").find("[never]") == std::string::npos;
    } catch (...) {
      return false;
    }
  }

  bool ready() noexcept {
    if (area_ != nullptr || !usable_) return usable_;
    void* mapped = hasHugePages() ? mmap(nullptr, 2 * kAreaBytes, PROT_READ | PROT_WRITE,
                                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                                  : MAP_FAILED;
    if (mapped == MAP_FAILED) return usable_ = false;
    area_ = static_cast<char*>(mapped) + (kAreaBytes - reinterpret_cast<std::uintptr_t>(mapped) % kAreaBytes);
    return usable_ = madvise(area_, kAreaBytes, MADV_HUGEPAGE) == 0;
  }

  std::mutex mutex_;
  char* area_ = nullptr;
  std::size_t used_ = 0;
  bool usable_ = true;
};

}  // namespace

std::size_t writeBulk(int pipe, std::span<const char> bytes) noexcept {
  static StagingArea staging;
  return staging.lend(pipe, bytes);
}

std::size_t readThrough(int pipe, const Pipe& relay, std::span<char> into) {
  const ssize_t moved = splice(pipe, nullptr, relay.write.get(), nullptr, into.size(), SPLICE_F_NONBLOCK);
  if (moved <= 0) return 0;
  // If the writer has put its pipe in packet mode, each read gives only one packet.
  for (auto rest = into.first(static_cast<std::size_t>(moved)); !rest.empty();) {
    const ssize_t length = retryInterrupted([&] { return read(relay.read.get(), rest.data(), rest.size()); });
    if (length < 0) throwErrno("read", "read");
    rest = rest.subspan(static_cast<std::size_t>(length));
  }
  return static_cast<std::size_t>(moved);
}

}  // namespace procward
