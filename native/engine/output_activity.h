#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace procward {

// When a child last produced output, for its idle timeout. The readers of its pipes report here, each from
// its own thread, and the monitor asks.
class OutputActivity {
 public:
  // Lists one pipe for as long as it lives. Destroy it before closing the descriptor.
  class Source {
   public:
    Source(std::shared_ptr<OutputActivity> activity, int descriptor);
    Source(const Source&) = delete;
    Source& operator=(const Source&) = delete;
    ~Source();

    void noteOutput() noexcept;

   private:
    std::shared_ptr<OutputActivity> activity_;
    int descriptor_;
  };

  // Bytes that wait in a pipe count as output now: the child may be blocked on a reader that is behind.
  double lastOutputMs() noexcept;

 private:
  std::mutex mutex_;
  std::vector<int> descriptors_;
  double lastMs_ = 0;
};

}  // namespace procward
