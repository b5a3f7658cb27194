#pragma once

#include <napi.h>

#include <functional>
#include <span>

namespace procward {

// From the event loop, the call is followed by the ticks and promise continuations that it has queued. From
// inside a call that JavaScript made, those have to wait their turn.
void callListener(napi_env env, napi_ref listener, std::span<const napi_value> arguments,
                  bool insideJavaScript) noexcept;

// Watches `descriptor` on the context's own event loop until the context ends, without keeping it alive.
// Whenever it is readable and `onReadable` then returns true, `listener` is called. False if the loop
// refuses.
bool watchOnLoop(int descriptor, std::function<bool()> onReadable, Napi::Function listener);

bool loopHasWatch(Napi::Env env);

}  // namespace procward
