#pragma once

#include <sys/types.h>

#include "core/descriptor.h"

namespace procward {

// This process's controlling terminal, wherever its standard streams lead.
class OwnTerminal {
 public:
  OwnTerminal();

  [[nodiscard]] int descriptor() const { return descriptor_.get(); }

  // Returns -1 if there is no terminal.
  [[nodiscard]] pid_t foregroundGroup() const;

  // Works from the background too. Returns whether it succeeded.
  [[nodiscard]] bool setForegroundGroup(pid_t group) const;

 private:
  Descriptor descriptor_;
};

}  // namespace procward
