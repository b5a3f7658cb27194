#pragma once

#include <sys/syscall.h>

#include <cstdint>

namespace procward {

// Newer than the oldest C library that we build against. Since Linux 5.1 a call has one number on every
// architecture that Node runs on.
constexpr long kSysPidfdSendSignal = 424;
constexpr long kSysPidfdOpen = 434;
constexpr long kSysClone3 = 435;
constexpr long kSysCloseRange = 436;

constexpr int kIdTypePidfd = 3;
constexpr unsigned kCloseRangeUnshare = 2;
constexpr unsigned kCloseRangeCloexec = 4;
constexpr int kClonePidfd = 0x1000;
constexpr std::uint64_t kCloneIntoCgroup = 0x200000000;

bool closeRangeUsable();

}  // namespace procward
