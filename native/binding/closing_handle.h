#pragma once

#include <napi.h>

namespace procward {

// Works around a libuv bug that corrupts the loop's list of handles. The drop-in (lib/compat) calls this
// right after closing one of Node's process handles for which uv_spawn() failed.
Napi::Value mendClosingHandle(const Napi::CallbackInfo& info);

}  // namespace procward
