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

std::size_t moveWaiting(int /*from*/, int /*to*/, std::size_t /*most*/) noexcept {
  return 0;
}

}  // namespace procward
