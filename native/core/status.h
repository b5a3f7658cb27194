#pragma once

#include <cstdint>
#include <optional>

namespace procward {

// A counter that the system does not keep stays 0.
struct Usage {
  double userMs = 0;
  double systemMs = 0;
  double rssBytes = 0;  // Current resident memory, counted only for running processes.
  double maxRssBytes = 0;
  double minorFaults = 0;
  double majorFaults = 0;
  double voluntarySwitches = 0;
  double involuntarySwitches = 0;
  // Only a group with a memory limit has these, and only where the system keeps them.
  std::optional<double> peakMemoryBytes = std::nullopt;
  std::optional<double> outOfMemoryKills = std::nullopt;
};

// With neither code nor signal, the process has ended and the system did not tell us how.
struct ExitStatus {
  std::optional<std::uint32_t> code;
  std::optional<int> signal;
  bool coreDumped = false;
  Usage usage;
  bool outOfMemory = false;  // The kernel killed it, or a process that it started, for lack of memory.
};

}  // namespace procward
