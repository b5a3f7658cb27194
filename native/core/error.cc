#include "core/error.h"

#include <utility>

namespace procward {

SystemError unsupported(const char* step, std::string reason) {
  return {"ENOTSUP", 0, "", step, {}, std::move(reason)};
}

SystemError cancelled() {
  return {"ECANCELED", 0, "", "exec", {}, "the launch was called off"};
}

SystemError currentError() noexcept {
  try {
    throw;
  } catch (SystemError& error) {
    return std::move(error);
  } catch (...) {
    // Each string is short enough to be stored inline, so building this error allocates nothing.
    return {"ENOMEM", 0, "malloc", "allocate", {}, "out of memory"};
  }
}

}  // namespace procward
