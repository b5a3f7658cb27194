#pragma once

#include <cstdint>
#include <memory>

namespace procward {

enum class PipeRole : std::uint8_t {
  Input,        // We write to it. It stays at the default size until much data passes.
  Output,       // A child's stdout, widened at once to hold what Node's own sockets hold.
  OtherOutput,  // Widened too, but the first to be narrowed again when room is short.
  Passed,       // We keep no descriptor of it, so it can never be narrowed again.
};

// One pipe's part of the pipe memory that this process allows itself. Linux gives each user a quota, and once
// that is used up, every new pipe of every program of that user is tiny. Any thread may use a share.
class PipeShare {
 public:
  virtual ~PipeShare() = default;

  // Widens the pipe for a large transfer, if the budget has room to spare. Returns whether it is that wide.
  virtual bool widenForBulk() noexcept = 0;

  // Switches the share to another descriptor of the same pipe. Call it before closing the previous one.
  virtual void moveTo(int descriptor) noexcept = 0;
};

// Counts a pipe against the budget and sizes it. Unless the role is Passed, destroy the share before closing
// the descriptor. Null where the system has no such quota.
std::unique_ptr<PipeShare> sharePipeBudget(int descriptor, PipeRole role) noexcept;

}  // namespace procward
