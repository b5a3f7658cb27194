#pragma once

#include <napi.h>

namespace procward {

// The numbers that lib/binding/protocol.ts repeats, under its names, so that a test can compare the two.
Napi::Value protocolConstants(const Napi::CallbackInfo& info);

}  // namespace procward
