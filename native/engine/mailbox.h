#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "engine/events.h"

namespace procward {

// Silent is for the context's own thread, when it is about to call take().
enum class Bell : std::uint8_t { Ring, Silent };

// Something other than the mailbox that a context's thread can block in.
class Sleeper {
 public:
  virtual ~Sleeper() = default;

  // Any thread. Ends the present wait, or else the next one.
  virtual void interrupt() noexcept = 0;
};

// Carries events from any thread to one JavaScript context.
class Mailbox {
 public:
  // `ring` asks the context to call take() soon. It is never called after close().
  explicit Mailbox(std::function<void()> ring) : ring_(std::move(ring)) {}

  void post(std::uint32_t id, Payload payload, Bell bell) noexcept;
  bool empty() noexcept;

  // All that has arrived. With `waitMs` above 0, waits that long for the first event.
  std::vector<Event> take(double waitMs);

  // For a context that sleeps elsewhere, until an event interrupts it. False if one has arrived already.
  bool beginSleep(Sleeper& sleeper) noexcept;
  void endSleep() noexcept;

  // From here on events are dropped, with whatever they own.
  void close() noexcept;

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::vector<Event> events_;
  std::function<void()> ring_;
  bool waiting_ = false;
  Sleeper* sleepingIn_ = nullptr;
};

// Where the events of one execution or group go.
struct Address {
  std::shared_ptr<Mailbox> mailbox;
  std::uint32_t id = 0;

  void post(Payload payload, Bell bell = Bell::Ring) const noexcept {
    mailbox->post(id, std::move(payload), bell);
  }
};

}  // namespace procward
