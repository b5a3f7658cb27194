#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "engine/events.h"

namespace procward {

// Whether post() asks the context to call take(). The context's own thread uses Silent when it is about to
// call take() anyway.
enum class Bell : std::uint8_t { Ring, Silent };

// A place other than the mailbox, such as an event loop, where a context's thread can block.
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

  // For a thread that has slept on the mailbox and cannot take what came. No bell was rung for those events,
  // and none would be for later ones.
  void remind() noexcept;

  bool empty() noexcept;

  // Removes and returns all events. If `waitMs` is above 0, waits up to that long for the first one.
  std::vector<Event> take(double waitMs);

  // Call this before blocking in `sleeper`, so that the next event interrupts the wait. Returns false if an
  // event has already arrived, and the caller must then not block.
  bool beginSleep(Sleeper& sleeper) noexcept;
  void endSleep() noexcept;

  // Drops the queued events and all later ones, which frees whatever they own.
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
