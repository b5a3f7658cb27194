#pragma once

#include <napi.h>

namespace procward {

// The functions of core/terminal_state.h and core/stand_in.h, as lib/binding/wrapping.ts describes them.
Napi::Object defineWrapping(Napi::Env env);

}  // namespace procward
