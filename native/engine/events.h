#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "core/error.h"
#include "core/launch.h"
#include "core/status.h"
#include "engine/bytes.h"

namespace procward {

// What the engine tells JavaScript. lib/binding/protocol.ts describes each one.

struct ChannelNumber {
  int target = 0;
  int descriptor = -1;
};

struct Started {
  int pid = 0;
  std::vector<ChannelNumber> channels;
  std::vector<ParentEnd> rawEnds;
};

struct Failed {
  SystemError error;
};

struct Chunk {
  int target = 0;
  Bytes bytes;
};

struct Ended {
  int target = 0;
  std::optional<SystemError> error;
};

struct Written {
  int target = 0;
  std::size_t length = 0;
  std::optional<SystemError> error;
};

struct PauseChanged {
  bool paused = false;
};

struct Exited {
  ExitStatus status;
  double durationMs = 0;
};

struct Done {
  int pid = 0;
  Exited exit;
  bool timedOut = false;
  bool stopped = false;
  bool truncated = false;
  std::optional<int> overflow;
  Bytes stdoutBytes;
  Bytes stderrBytes;
  std::optional<SystemError> error;
};

struct StopFailed {
  SystemError error;
};

struct Emptied {
  std::optional<SystemError> error;
  bool closed = false;
};

using Payload =
    std::variant<Started, Failed, Chunk, Ended, Written, PauseChanged, Exited, Done, StopFailed, Emptied>;

struct Event {
  std::uint32_t id = 0;
  Payload payload;
};

}  // namespace procward
