#include "engine/read_relay.h"

namespace procward {

std::unique_ptr<ReadRelay> ReadRelay::open() noexcept {
  try {
    auto relay = std::make_unique<ReadRelay>();
    relay->pipe_ = createPipe();
    relay->share_ = sharePipeBudget(relay->pipe_.write.get(), PipeRole::Input);
    if (relay->share_ && relay->share_->widenForBulk()) return relay;
  } catch (...) {  // Ordinary reads do the same work.
  }
  return nullptr;
}

}  // namespace procward
