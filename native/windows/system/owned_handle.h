#pragma once

#include <utility>

#include "core/descriptor.h"
#include "windows/system/win32.h"

namespace procward {

// Owns a kernel handle. Both of the system's values for failure, null and INVALID_HANDLE_VALUE, are empty.
class Handle {
 public:
  Handle() = default;
  explicit Handle(HANDLE value) : value_(value == INVALID_HANDLE_VALUE ? nullptr : value) {}
  Handle(Handle&& other) noexcept : value_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    const Handle old(std::exchange(value_, other.release()));
    return *this;
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (value_ != nullptr) ::CloseHandle(value_);
  }

  explicit operator bool() const { return value_ != nullptr; }
  [[nodiscard]] HANDLE get() const { return value_; }
  HANDLE release() { return std::exchange(value_, nullptr); }

 private:
  HANDLE value_ = nullptr;
};

// Returns the handle behind a descriptor of the host's C runtime, or null if that is not open.
HANDLE handleOf(int descriptor) noexcept;

// Returns a copy of a descriptor's handle that is not inheritable. Throws EBADF if it is not open.
Handle copyHandleOf(int descriptor);

Descriptor toDescriptor(Handle handle);

}  // namespace procward
