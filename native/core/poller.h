#pragma once

#include <cstdint>
#include <memory>
#include <span>

namespace procward {

// A set of descriptors that any thread may change while another thread waits on it. A libuv loop does not
// allow that.
class Poller {
 public:
  virtual ~Poller() = default;

  // Readable while wait() would find something, so that a loop can watch the whole set.
  [[nodiscard]] virtual int descriptor() const = 0;

  // `token` must not be 0. Returns false if the system refuses.
  virtual bool add(int descriptor, std::uint64_t token) noexcept = 0;
  virtual void remove(int descriptor) noexcept = 0;

  // Writes the tokens of the readable descriptors to the start of `room`, and returns that part of `room`. It
  // may return early with no tokens.
  virtual std::span<std::uint64_t> wait(double timeoutMs, std::span<std::uint64_t> room) noexcept = 0;

  // Ends the present wait, or else the next one.
  virtual void interrupt() noexcept = 0;
};

// Returns null on a system whose processes have no exitDescriptor(), or if the system refuses.
std::unique_ptr<Poller> createPoller();

}  // namespace procward
