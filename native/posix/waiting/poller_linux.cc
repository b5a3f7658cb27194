#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/descriptor.h"
#include "core/poller.h"
#include "posix/system/calls.h"

namespace procward {
namespace {

class Epoll final : public Poller {
 public:
  // The counter is never read: with an edge trigger, each write to it is reported once.
  bool open() {
    set_.reset(epoll_create1(EPOLL_CLOEXEC));
    counter_.reset(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
    return set_ && counter_ && watch(counter_.get(), EPOLLIN | EPOLLET, 0);
  }

  [[nodiscard]] int descriptor() const override { return set_.get(); }
  bool add(int descriptor, std::uint64_t token) noexcept override {
    return watch(descriptor, EPOLLIN, token);
  }
  void remove(int descriptor) noexcept override { epoll_ctl(set_.get(), EPOLL_CTL_DEL, descriptor, nullptr); }
  void interrupt() noexcept override { eventfd_write(counter_.get(), 1); }

  std::span<std::uint64_t> wait(double timeoutMs, std::span<std::uint64_t> room) noexcept override {
    std::array<epoll_event, 32> events;  // Filled by the call.
    const int count =
        epoll_pwait(set_.get(), events.data(), static_cast<int>(std::min(room.size(), events.size())),
                    static_cast<int>(std::ceil(timeoutMs)), nullptr);
    std::size_t found = 0;
    for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
      if (event.data.u64 != 0) room[found++] = event.data.u64;
    }
    return room.first(found);
  }

 private:
  bool watch(int descriptor, std::uint32_t events, std::uint64_t token) noexcept {
    epoll_event event{events, {.u64 = token}};
    return epoll_ctl(set_.get(), EPOLL_CTL_ADD, descriptor, &event) == 0;
  }

  Descriptor set_;
  Descriptor counter_;
};

}  // namespace

std::unique_ptr<Poller> createPoller() {
  if (!pidfdUsable()) return nullptr;
  auto poller = std::make_unique<Epoll>();
  if (!poller->open()) return nullptr;
  return poller;
}

}  // namespace procward
