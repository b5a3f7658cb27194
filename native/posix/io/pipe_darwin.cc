// The kernel sizes a pipe by itself, has no quota for each user, and offers only write().
#include "core/pipe.h"
#include "core/pipe_share.h"

namespace procward {

std::unique_ptr<PipeShare> sharePipeBudget(int /*descriptor*/, PipeRole /*role*/) noexcept {
  return nullptr;
}

std::size_t writeBulk(int /*pipe*/, std::span<const char> /*bytes*/) noexcept {
  return 0;
}

std::size_t readThrough(int /*pipe*/, const Pipe& /*relay*/, std::span<char> /*into*/) {
  return 0;
}

}  // namespace procward
