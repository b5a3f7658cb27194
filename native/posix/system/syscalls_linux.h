#pragma once

#include <sys/syscall.h>

#include <array>
#include <cstdint>

namespace procward {

// These are newer than the oldest C library that we build against. Since Linux 5.1 a call has one number on
// every architecture that Node runs on.
constexpr long kSysPidfdSendSignal = 424;
constexpr long kSysPidfdOpen = 434;
constexpr long kSysClone3 = 435;
constexpr long kSysCloseRange = 436;

constexpr int kIdTypePidfd = 3;
constexpr unsigned kCloseRangeUnshare = 2;
constexpr unsigned kCloseRangeCloexec = 4;
constexpr int kClonePidfd = 0x1000;
constexpr std::uint64_t kCloneIntoCgroup = 0x200000000;

// The arguments of capget and capset, whose header not every C library ships.
struct CapabilityHeader {
  std::uint32_t version = 0x20080522;
  int pid = 0;
};
struct CapabilityWord {
  std::uint32_t effective, permitted, inheritable;
};
using CapabilitySets = std::array<CapabilityWord, 2>;

bool closeRangeUsable();

}  // namespace procward
