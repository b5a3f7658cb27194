#pragma once

#include <mutex>
#include <vector>

#include "core/launch.h"
#include "windows/system/win32.h"

namespace procward {

// Owns a pseudoconsole. Callable from any thread.
class Terminal {
 public:
  static bool available() noexcept;

  // Adds our two ends to `ends`.
  Terminal(TerminalSize size, std::vector<ParentEnd>& ends);
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() { close(); }

  // Only the launch calls this, before any close(), so it needs no lock.
  [[nodiscard]] void* console() const { return console_; }

  bool resize(TerminalSize size);

  // Never blocks. The console sends its last output, ends its clients and closes the pipes.
  void close() noexcept;

 private:
  std::mutex mutex_;
  void* console_ = nullptr;
};

}  // namespace procward
