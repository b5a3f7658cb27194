#include "windows/waiting/exit_watch.h"

#include <new>
#include <utility>

namespace procward {

ExitWatch::ExitWatch(uv_loop_t* loop, HANDLE process, std::function<void()> onChange)
    : onChange_(std::move(onChange)) {
  bell_ = openHandle<uv_async_t>(this, [loop](uv_async_t* bell) {
    return uv_async_init(loop, bell, [](uv_async_t* rung) {
      if (rung->data == nullptr) return;
      // The callback is copied, since it may destroy the watch.
      persist([rung] { return static_cast<ExitWatch*>(rung->data)->onChange_; })();
    });
  });
  wait_.reset(CreateThreadpoolWait(onExit, this, nullptr));
  if (!wait_) throw std::bad_alloc();
  SetThreadpoolWait(wait_.get(), process, nullptr);
}

void CALLBACK ExitWatch::onExit(PTP_CALLBACK_INSTANCE /*instance*/, void* self, PTP_WAIT /*wait*/,
                                TP_WAIT_RESULT /*result*/) {
  static_cast<ExitWatch*>(self)->ring();
}

void ExitWatch::CloseWait::operator()(TP_WAIT* wait) const noexcept {
  SetThreadpoolWait(wait, nullptr, nullptr);
  WaitForThreadpoolWaitCallbacks(wait, TRUE);
  CloseThreadpoolWait(wait);
}

}  // namespace procward
