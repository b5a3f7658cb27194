#include "engine/launch_pool.h"

#include <algorithm>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

#include "core/host.h"
#include "engine/monitor.h"
#include "engine/timer.h"

namespace procward {
namespace {

constexpr double kStallMs = 100;

class LaunchPool {
 public:
  void submit(std::function<void()> launch, Urgency urgency) {
    {
      const std::lock_guard lock(mutex_);
      if (threads_ == 0) addThread();
      queue_.insert(urgency == Urgency::InTurn ? queue_.end() : queue_.begin(), std::move(launch));
      if (queue_.size() > threads_ - busy_) relieve();
    }
    work_.notify_one();
  }

 private:
  void addThread() {
    startLastingThread("procward-launch", [this] { serve(); });
    ++threads_;
  }

  void tryAddThread() noexcept {
    try {
      addThread();
    } catch (...) {  // The existing threads will run the queued launches eventually.
    }
  }

  void relieve() noexcept {
    if (threads_ < usualThreads_) tryAddThread();
    if (queue_.size() <= threads_ - busy_ || std::exchange(watchingForStall_, true)) return;
    Monitor::post([this, taken = taken_] { watchForStall(taken); });
  }

  // A launch can block for a long time, on a FIFO or a dead mount. If every thread is blocked, this adds a
  // thread for the launches that are still queued.
  void watchForStall(std::uint64_t takenBefore) noexcept {
    stallTimer_.start(kStallMs, [this, takenBefore] {
      const std::lock_guard lock(mutex_);
      watchingForStall_ = !queue_.empty();
      if (!watchingForStall_) return;
      const unsigned threadsBefore = threads_;
      if (taken_ <= takenBefore && busy_ == threads_) tryAddThread();
      // Do not count the new thread's first launch, which would hide that the other threads are still stuck.
      watchForStall(taken_ + (threads_ - threadsBefore));
    });
  }

  [[noreturn]] void serve() {
    std::unique_lock lock(mutex_);
    for (;;) {
      work_.wait(lock, [this] { return !queue_.empty(); });
      auto launch = std::move(queue_.front());
      queue_.pop_front();
      ++taken_;
      ++busy_;
      lock.unlock();
      launch();
      launch = nullptr;
      lock.lock();
      --busy_;
    }
  }

  // A launch thread sleeps from fork to exec, so two threads are useful even on one core.
  const unsigned usualThreads_ = std::clamp(std::thread::hardware_concurrency(), 2U, 4U);
  std::mutex mutex_;
  std::condition_variable work_;
  std::deque<std::function<void()>> queue_;
  unsigned threads_ = 0;
  unsigned busy_ = 0;
  std::uint64_t taken_ = 0;
  bool watchingForStall_ = false;
  Timer stallTimer_;
};

// On Linux a thread inherits its niceness from the thread that starts it, and a child from the thread that
// forks it. Only a privileged process can lower its niceness again, so each niceness has its own pool.
LaunchPool& poolForThisThread() {
  struct Pools {
    std::mutex mutex;
    std::map<int, LaunchPool> byNiceness;
  };
  static auto* pools = new Pools;
  const int niceness = threadNiceness();
  const std::lock_guard lock(pools->mutex);
  return pools->byNiceness[niceness];
}

}  // namespace

void submitLaunch(std::function<void()> launch, Urgency urgency) {
  LaunchPool& pool = poolForThisThread();
  if (urgency == Urgency::CallerIsBlocked || !mayGainRights()) return pool.submit(std::move(launch), urgency);
  // A seteuid(0) on JavaScript's next line would apply to the launch thread too, which would then open the
  // child's files as root. So a caller that could make that call waits for its launch.
  auto task = std::make_shared<std::packaged_task<void()>>(std::move(launch));
  const auto done = task->get_future();
  pool.submit([task] { (*task)(); }, Urgency::CallerIsBlocked);
  done.wait();
}

}  // namespace procward
