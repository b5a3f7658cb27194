#pragma once

#include <functional>
#include <optional>
#include <string>

#include "core/text.h"

namespace procward {

// What this machine really uses, in the words of lib/system/capabilities.ts.
struct Capabilities {
  std::string launcher;
  std::string waiter;
  std::string descriptorCleanup;
  std::string containment;
  bool pty = false;
  bool memoryLimit = false;
  bool processLimit = false;
  bool cpuLimit = false;
};

Capabilities probeCapabilities();

// Before anything that opens a descriptor of ours. Cheap, and called again for each launch.
void prepareHost();

// On a JavaScript thread, with the monitor running: before a launch, and before pauses are watched.
void prepareWaiting(bool forPauses);

// Starts a thread that lasts as long as the process and takes no signal. The addon stays loaded from then on.
void startLastingThread(const char* name, std::function<void()> body);

// Whether JavaScript could give this process more rights than it has now, as seteuid(0) does.
bool mayGainRights();

// The calling thread's niceness, which a thread that it starts inherits. Always 0 on Windows.
int threadNiceness();

// A variable of the process's real environment.
std::optional<Text> realEnvironmentValue(const Text& name);

}  // namespace procward
