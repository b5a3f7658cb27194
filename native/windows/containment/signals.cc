#include "windows/containment/signals.h"

#include <optional>
#include <set>
#include <string>
#include <utility>

#include "windows/containment/close_windows.h"
#include "windows/system/errors.h"

namespace procward {
namespace {

// These are the signal numbers that Node uses on Windows.
constexpr int kHangUp = 1;
constexpr int kInterrupt = 2;
constexpr int kQuit = 3;
constexpr int kBreak = 21;

Delivery askToEnd(const ProcessRefs& processes, int signal) {
  bool sent = false;
  std::vector<DWORD> pids;
  for (const auto& process : processes) {
    if (!process->alive()) continue;
    pids.push_back(process->pid());
    sent = process->interrupt(signal) || sent;
  }
  if (pids.empty()) return Delivery::Gone;
  if (signal != kBreak) sent = closeWindowsOf(pids) || sent;
  return sent ? Delivery::Sent : Delivery::Undeliverable;
}

template <typename Action>
Delivery applyToEach(const ProcessRefs& processes, Action action) {
  bool sent = false;
  std::optional<SystemError> refused;
  for (const auto& process : processes) {
    try {
      sent = action(*process) || sent;
    } catch (SystemError& error) {
      refused = std::move(error);
    }
  }
  if (!sent && refused) throw SystemError(std::move(*refused));
  return sent ? Delivery::Sent : Delivery::Gone;
}

}  // namespace

Delivery signalEach(const ProcessRefs& processes, int signal) {
  switch (signal) {
    case 0:
      return applyToEach(processes, [](const ProcessRef& process) { return process.alive(); });
    case kKill:
      return applyToEach(processes, [](ProcessRef& process) { return process.kill(); });
    case kPause:
    case kResume:
      return applyToEach(processes,
                         [signal](ProcessRef& process) { return process.setPaused(signal == kPause); });
    case kHangUp:
    case kInterrupt:
    case kQuit:
    case kTerminate:
    case kBreak:
      return askToEnd(processes, signal);
    default:
      throw unsupported("signal", "Windows has nothing that stands for signal " + std::to_string(signal));
  }
}

Delivery signalGrowingSet(const std::function<ProcessRefs()>& list, int signal) {
  ProcessRefs fresh = list();
  const Delivery delivery = signalEach(fresh, signal);
  if (signal != kKill && signal != kPause) return delivery;
  // The rounds are bounded, since a process that we may not touch can go on starting others.
  constexpr int kMostRounds = 100;
  std::set<std::shared_ptr<ProcessRef>> seen;
  for (int round = 0; round < kMostRounds && !fresh.empty(); ++round) {
    seen.insert(fresh.begin(), fresh.end());
    fresh = list();
    std::erase_if(fresh, [&](const auto& process) { return seen.contains(process); });
    try {
      signalEach(fresh, signal);
    } catch (const SystemError&) {
      // Only the first round decides the result.
    }
  }
  return delivery;
}

}  // namespace procward
