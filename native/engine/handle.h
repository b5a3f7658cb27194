#pragma once

#include <uv.h>

#include <memory>

#include "core/error.h"
#include "engine/persist.h"

namespace procward {

// libuv needs a handle's memory until the turn after it is closed, so the loop frees it.
template <typename T>
struct CloseHandle {
  void operator()(T* handle) const noexcept {
    auto* base = reinterpret_cast<uv_handle_t*>(handle);
    base->data = nullptr;
    uv_close(base, [](uv_handle_t* closed) { delete reinterpret_cast<T*>(closed); });
  }
};

// Owns a libuv handle. Create and destroy it on its loop's thread.
template <typename T>
using LoopHandle = std::unique_ptr<T, CloseHandle<T>>;

SystemError loopError(int status, const char* syscall, const char* step);

// uv_loop_init(), throwing its failure. `loop` must be zeroed.
void openLoop(uv_loop_t* loop);

// `initialize` is the uv_*_init call, given the handle.
template <typename T, typename Initialize>
LoopHandle<T> openHandle(void* owner, Initialize initialize) {
  auto handle = persist([] { return std::make_unique<T>(); });
  if (const int status = initialize(handle.get()); status != 0) throw loopError(status, "uv_init", "watch");
  handle->data = owner;
  return LoopHandle<T>(handle.release());
}

}  // namespace procward
