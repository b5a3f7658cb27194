#include "posix/waiting/id_claim.h"

#include <mutex>
#include <unordered_map>

#include "engine/persist.h"

namespace procward {
namespace {

struct IdClaims {
  std::mutex mutex;
  std::unordered_map<pid_t, IdClaim*> holders;
};

// The table is never destroyed, since our threads still run while exit() runs destructors.
IdClaims& idClaims() {
  static auto* claims = persist([] { return new IdClaims; });
  return *claims;
}

}  // namespace

void IdClaim::take(pid_t pid, bool hasPidfd) noexcept {
  IdClaims& claims = idClaims();
  const std::lock_guard lock(claims.mutex);
  if (const auto earlier = claims.holders.extract(pid)) earlier.mapped()->displaced_ = true;
  if (hasPidfd) return;
  pid_ = pid;
  persist([&] { claims.holders.emplace(pid, this); });
}

IdClaim::~IdClaim() {
  if (pid_ == 0) return;
  const std::lock_guard lock(idClaims().mutex);
  if (!displaced_) idClaims().holders.erase(pid_);
}

}  // namespace procward
