#include "engine/read_relay.h"

#include "core/error.h"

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

std::size_t ReadRelay::read(int source, std::span<char> into) const {
  const std::size_t moved = moveWaiting(source, pipe_.write.get(), into.size());
  // If the writer has put its pipe in packet mode, each read gives only one packet.
  for (auto rest = into.first(moved); !rest.empty();) {
    const std::size_t length = readWaiting(pipe_.read.get(), rest).value_or(0);
    if (length == 0) throw SystemError{"EIO", 0, "read", "read", {}, "output was lost inside this process"};
    rest = rest.subspan(length);
  }
  return moved;
}

}  // namespace procward
