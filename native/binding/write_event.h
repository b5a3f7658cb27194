#pragma once

#include <napi.h>

#include "engine/events.h"

namespace procward {

// To the shapes in lib/binding/protocol.ts.

Napi::Value writeError(Napi::Env env, const SystemError& error);
Napi::Value writeUsage(Napi::Env env, const Usage& usage);
Napi::Value writeExit(Napi::Env env, const Exited& exit);

// Gives the raw descriptors away.
Napi::Value writeStarted(Napi::Env env, Started& started);

// `share` lets large buffers be handed over without a copy, where the host allows it.
Napi::Value writeEvent(Napi::Env env, Event& event, bool share);

}  // namespace procward
