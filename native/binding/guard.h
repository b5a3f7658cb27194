#pragma once

#include <napi.h>

#include "binding/write_event.h"
#include "core/error.h"

namespace procward {

// Whether a call into JavaScript has failed, which it does when V8 interrupts a script, as for a timeout of
// node:vm. Until we return to JavaScript, node-addon-api would abort the process over its next failure.
inline bool isInterrupted(napi_env env) noexcept {
  bool pending = false;
  return napi_is_exception_pending(env, &pending) == napi_ok && pending;
}

// No C++ exception may cross into the host. A system error is thrown to JavaScript as a plain object, from
// which the library builds the Error and its message.
template <typename Action>
Napi::Value guard(Napi::Env env, Action action) {
  try {
    return action();
  } catch (const Napi::Error&) {
    throw;
  } catch (...) {
    if (!isInterrupted(env)) napi_throw(env, writeError(env, currentError()));
    return {};
  }
}

}  // namespace procward
