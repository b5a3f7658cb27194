#pragma once

#include <napi.h>

#include "engine/events.h"

namespace procward {

// To the shapes in lib/binding/wire.ts.

struct DoneFlag {
  static constexpr unsigned kTimedOut = 1;
  static constexpr unsigned kStopped = 2;
  static constexpr unsigned kTruncated = 4;
  static constexpr unsigned kIdle = 8;
  static constexpr unsigned kInterrupted = 16;
};

Napi::Value writeError(Napi::Env env, const SystemError& error);
Napi::Value writeUsage(Napi::Env env, const Usage& usage);
Napi::Value writeExit(Napi::Env env, const Exited& exit);

// Gives the raw descriptors away. The other ends stay in `started`.
Napi::Value writeStarted(Napi::Env env, Started& started);

// Calls `receiver` with the event's id, its type and its values, which costs far less than filling an array.
// `share` lets large buffers be handed over without a copy, where the host allows it. Returns false, with an
// exception pending, if the call fails.
bool passEvent(Napi::Function receiver, Event& event, bool share);
Napi::Value writeStreamEnd(Napi::Env env, Captured& captured, std::optional<SystemError>& error, bool share);

}  // namespace procward
