#include "engine/pending_write.h"

#include <utility>

#include "core/pipe.h"

namespace procward {

// The loop frees it once it is closed, so its callback may destroy the PendingWrite.
struct PendingWrite::Poll {
  uv_poll_t handle{};
  std::function<void()> onWritable;
  std::shared_ptr<uv_loop_t> loop;
};

std::unique_ptr<PendingWrite> PendingWrite::start(const std::shared_ptr<uv_loop_t>& loop, int descriptor,
                                                  Bytes& bytes, std::function<void()> onWritable) {
  if (!kPipesCanBePolled) return nullptr;
  auto pending = std::make_unique<PendingWrite>();
  auto poll = std::make_unique<Poll>(Poll{{}, std::move(onWritable), loop});
  try {
    pending->copy_ = duplicate(descriptor);
  } catch (const SystemError&) {
    return nullptr;
  }
  if (uv_poll_init(loop.get(), &poll->handle, pending->copy_.get()) != 0) return nullptr;
  uv_poll_t* handle = &poll->handle;
  handle->data = pending->poll_ = poll.release();
  uv_unref(reinterpret_cast<uv_handle_t*>(handle));
  const auto onEvent = [](uv_poll_t* ready, int, int) { static_cast<Poll*>(ready->data)->onWritable(); };
  if (uv_poll_start(handle, UV_WRITABLE, onEvent) != 0) return nullptr;
  pending->bytes_ = std::move(bytes);
  return pending;
}

PendingWrite::~PendingWrite() {
  if (poll_ == nullptr) return;
  uv_close(reinterpret_cast<uv_handle_t*>(&poll_->handle),
           [](uv_handle_t* closed) { delete static_cast<Poll*>(closed->data); });
}

}  // namespace procward
