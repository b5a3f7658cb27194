#pragma once

#include <cstdint>

#include "windows/system/owned_handle.h"

namespace procward {

enum class Flow : std::uint8_t { ToChild, FromChild, Both };

// Neither end is inheritable.
struct NamedPipe {
  Handle ours;  // Overlapped.
  Handle theirs;
};

NamedPipe createNamedPipe(Flow flow, bool theirsOverlapped = false);

}  // namespace procward
