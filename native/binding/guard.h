#pragma once

#include <napi.h>

#include "binding/write_event.h"
#include "core/error.h"

namespace procward {

// No C++ exception may cross into the host. A system error is thrown to JavaScript as a plain object, from
// which the library builds the Error and its message.
template <typename Action>
Napi::Value guard(Napi::Env env, Action action) {
  try {
    return action();
  } catch (const Napi::Error&) {
    throw;
  } catch (...) {
    napi_throw(env, writeError(env, currentError()));
    return {};
  }
}

}  // namespace procward
