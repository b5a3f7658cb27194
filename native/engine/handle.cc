#include "engine/handle.h"

#include <array>

#include "core/descriptor.h"

namespace procward {

SystemError loopError(int status, const char* syscall, const char* step) {
  std::array<char, 64> name{};
  std::array<char, 128> reason{};
  uv_err_name_r(status, name.data(), name.size());
  uv_strerror_r(status, reason.data(), reason.size());
  return persist([&] { return SystemError{name.data(), -status, syscall, step, {}, reason.data()}; });
}

void openLoop(uv_loop_t* loop) {
  if (const int status = uv_loop_init(loop); status != 0) {
    // Older releases of libuv leave this one open when they fail at a later descriptor.
    if (const int backend = uv_backend_fd(loop); backend > 2) Descriptor(backend).reset();
    throw loopError(status, "uv_loop_init", "watch");
  }
}

}  // namespace procward
