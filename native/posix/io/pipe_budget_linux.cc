#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <mutex>
#include <utility>

#include "core/pipe_share.h"
#include "posix/io/files.h"

namespace procward {
namespace {

constexpr std::size_t kOutputPipeBytes = std::size_t{256} << 10;
constexpr std::size_t kBulkPipeBytes = std::size_t{1} << 20;

std::size_t pageBytes() {
  static const auto kBytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return kBytes;
}

std::size_t defaultPipeBytes() {
  constexpr std::size_t kDefaultPages = 16;
  return kDefaultPages * pageBytes();
}

// Half of the user's quota, less a little for the pipes that Node itself makes.
std::size_t readPipeBudget() {
  constexpr std::size_t kUsualQuotaPages = 16384;
  std::size_t pages = SIZE_MAX;
  for (const char* file : {"/proc/sys/fs/pipe-user-pages-soft", "/proc/sys/fs/pipe-user-pages-hard"}) {
    // A limit of 0 is no limit, and is left out of the list.
    for (const int limit : parseIds(readFile(AT_FDCWD, file).value_or("")))
      pages = std::min(pages, static_cast<std::size_t>(limit));
  }
  constexpr std::size_t kMostPages = std::size_t{1} << 19;
  pages = pages == SIZE_MAX ? kUsualQuotaPages : std::min(pages, kMostPages);
  return (pages / 2 - pages / 64) * pageBytes();
}

// Every pipe counts, at its full size. When a new pipe does not fit, wide pipes are narrowed to make room:
// first those that were widened for bulk, then the lesser outputs, then the oldest standard outputs.
class BudgetedPipe final : public PipeShare {
 public:
  BudgetedPipe(int descriptor, PipeRole role) : descriptor_(descriptor), role_(role) {
    const std::lock_guard lock(budget().mutex);
    if (role == PipeRole::Passed) {
      const int present = fcntl(descriptor, F_GETPIPE_SZ);
      budget().used += bytes_ = static_cast<std::size_t>(std::max(present, 0));
      if (present > 0) resize(hasRoomToSpare(kBulkPipeBytes) ? kBulkPipeBytes : defaultPipeBytes());
      makeRoom(0, Rank::Output);
      return;
    }
    budget().used += bytes_ = defaultPipeBytes();
    makeRoom(0, Rank::Output);
    const Rank rank = usualRank();
    if (usualBytes() > bytes_ && makeRoom(usualBytes() - bytes_, rank)) widen(usualBytes(), rank);
  }
  BudgetedPipe(const BudgetedPipe&) = delete;
  BudgetedPipe& operator=(const BudgetedPipe&) = delete;

  ~BudgetedPipe() override {
    const std::lock_guard lock(budget().mutex);
    budget().wide.erase(place_);
    budget().used -= bytes_;
  }

  bool widenForBulk() noexcept override {
    const std::lock_guard lock(budget().mutex);
    if (bytes_ < kBulkPipeBytes && hasRoomToSpare(kBulkPipeBytes)) widen(kBulkPipeBytes, Rank::Bulk);
    return bytes_ >= kBulkPipeBytes;
  }

  void moveTo(int descriptor) noexcept override {
    const std::lock_guard lock(budget().mutex);
    descriptor_ = descriptor;
  }

 private:
  enum class Rank : std::uint8_t { Bulk, OtherOutput, Output };
  using Place = std::pair<Rank, std::uint64_t>;

  struct Budget {
    std::mutex mutex;
    std::size_t limit = readPipeBudget();
    std::size_t used = 0;
    std::uint64_t lastSerial = 0;
    std::map<Place, BudgetedPipe*> wide;  // In the order in which they are narrowed.
  };

  static Budget& budget() {
    static auto* only = new Budget;
    return *only;
  }

  // Speed may take half of the budget. The other half is kept for outputs, which lose bytes without it.
  [[nodiscard]] bool hasRoomToSpare(std::size_t bytes) const {
    return budget().used - bytes_ + bytes <= budget().limit / 2;
  }

  [[nodiscard]] Rank usualRank() const {
    return role_ == PipeRole::Output ? Rank::Output : Rank::OtherOutput;
  }

  [[nodiscard]] std::size_t usualBytes() const {
    return role_ == PipeRole::Input ? defaultPipeBytes() : std::max(kOutputPipeBytes, defaultPipeBytes());
  }

  // Narrows pipes up to `highest` until `bytes` more fit, and returns whether they do.
  static bool makeRoom(std::size_t bytes, Rank highest) noexcept {
    Budget& all = budget();
    for (auto next = all.wide.begin(); all.used + bytes > all.limit;) {
      if (next == all.wide.end() || next->first.first > highest) return false;
      const Place place = next->first;
      next->second->narrow();
      next = all.wide.upper_bound(place);
    }
    return true;
  }

  // The kernel refuses if the pipe holds more than the new size, and the pipe then keeps its place.
  void narrow() noexcept {
    const bool staysWide = place_.first == Rank::Bulk && usualBytes() > defaultPipeBytes();
    if (!resize(staysWide ? usualBytes() : defaultPipeBytes())) return;
    auto entry = budget().wide.extract(place_);
    if (!staysWide) return;
    place_.first = usualRank();
    entry.key() = place_;
    budget().wide.insert(std::move(entry));
  }

  void widen(std::size_t bytes, Rank rank) noexcept {
    try {
      const Place place{rank, ++budget().lastSerial};
      budget().wide.emplace(place, this);
      budget().wide.erase(resize(bytes) ? std::exchange(place_, place) : place);
    } catch (const std::bad_alloc&) {  // A pipe that is not on the list must not be wide.
    }
  }

  bool resize(std::size_t bytes) noexcept {
    if (fcntl(descriptor_, F_SETPIPE_SZ, static_cast<int>(bytes)) < 0) return false;
    budget().used += bytes - std::exchange(bytes_, bytes);
    return true;
  }

  int descriptor_;
  PipeRole role_;
  std::size_t bytes_ = 0;
  Place place_{};
};

}  // namespace

std::unique_ptr<PipeShare> sharePipeBudget(int descriptor, PipeRole role) noexcept {
  try {
    return std::make_unique<BudgetedPipe>(descriptor, role);
  } catch (...) {
    return nullptr;  // The pipe works at its default size.
  }
}

}  // namespace procward
