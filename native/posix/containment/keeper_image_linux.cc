// The keeper's program is the addon itself: a copy of its read-only segments, at their usual distances from
// each other, under a new ELF header that names resumeKeeper() as the entry point. So there is no second
// binary to build or to ship, and the same code serves before and after the keeper's exec.
#include "posix/containment/keeper_image_linux.h"

#include <fcntl.h>
#include <link.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "posix/before_exec/syscall_linux.h"
#include "posix/containment/keeper_linux.h"
#include "posix/system/errors.h"
#include "posix/system/process_table.h"
#include "posix/system/settings.h"

// The linker defines these around the section that KEEPER_CODE names.
[[gnu::visibility("hidden")]] extern const char kKeeperCodeStart[] __asm__("__start_procward_keeper");
[[gnu::visibility("hidden")]] extern const char kKeeperCodeEnd[] __asm__("__stop_procward_keeper");

namespace procward {
namespace {

using ElfHeader = ElfW(Ehdr);
using Segment = ElfW(Phdr);

struct LoadedAddon {
  std::uintptr_t entry = reinterpret_cast<std::uintptr_t>(&resumeKeeper);
  std::uintptr_t base = 0;
  std::span<const Segment> segments;
};

LoadedAddon findAddon() {
  LoadedAddon addon;
  const auto visit = [](dl_phdr_info* object, std::size_t /*size*/, void* data) {
    auto& found = *static_cast<LoadedAddon*>(data);
    const std::span<const Segment> segments(object->dlpi_phdr, object->dlpi_phnum);
    const bool holdsEntry = std::ranges::any_of(segments, [&](const Segment& segment) {
      return segment.p_type == PT_LOAD && found.entry - object->dlpi_addr - segment.p_vaddr < segment.p_memsz;
    });
    if (!holdsEntry) return 0;
    found.base = object->dlpi_addr;
    found.segments = segments;
    return 1;
  };
  dl_iterate_phdr(visit, &addon);
  return addon;
}

// Throws if a raw system call has failed.
long checkImageCall(long result, const char* call) {
  if (result < 0) throw systemError(static_cast<int>(-result), call, "subreaper");
  return result;
}

// The calls are raw because a sanitizer's write() objects to the guard bytes between the addon's constants.
void writeToImage(int image, std::uintptr_t offset, const void* bytes, std::size_t size) {
  checkImageCall(callKernel(SYS_lseek, image, offset, SEEK_SET), "lseek");
  for (const auto* next = static_cast<const char*>(bytes); size > 0;) {
    const auto written =
        static_cast<std::size_t>(checkImageCall(callKernel(SYS_write, image, next, size), "write"));
    next += written;
    size -= written;
  }
}

Descriptor createExecutableMemfd() {
  constexpr unsigned kCloseOnExecAndSealable = 0x1 | 0x2;
  constexpr unsigned kExecutable = 0x10;  // Linux 6.3 wants to be told, and earlier kernels refuse the flag.
  long image = callKernel(SYS_memfd_create, "procward-keeper", kCloseOnExecAndSealable | kExecutable);
  if (image == -EINVAL) image = callKernel(SYS_memfd_create, "procward-keeper", kCloseOnExecAndSealable);
  return Descriptor(static_cast<int>(checkImageCall(image, "memfd_create")));
}

// The kernel maps up to 64 KiB of a file around each page that is touched, but it maps no hole. So where the
// linker has given code a segment of its own, all but the keeper's code is left out. An executable segment
// that starts with the ELF header holds the constants too.
void copySegment(int image, std::uintptr_t base, const Segment& segment) {
  std::uintptr_t start = base + segment.p_vaddr;
  std::uintptr_t end = start + segment.p_filesz;
  if ((segment.p_flags & PF_X) != 0 && segment.p_vaddr != 0) {
    start = std::max(start, reinterpret_cast<std::uintptr_t>(kKeeperCodeStart));
    end = std::min(end, reinterpret_cast<std::uintptr_t>(kKeeperCodeEnd));
  }
  if (start < end) writeToImage(image, start - base, reinterpret_cast<const void*>(start), end - start);
}

Descriptor buildImage() {
  const LoadedAddon addon = findAddon();
  const auto first = std::ranges::find(addon.segments, PT_LOAD, &Segment::p_type);
  if (first == addon.segments.end() || first->p_offset != 0)
    throw unsupported("subreaper", "the addon's ELF header is not in memory");
  Descriptor image = createExecutableMemfd();
  std::vector<Segment> segments;
  for (Segment segment : addon.segments) {
    const bool copied = segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0;
    if (copied) {
      segment.p_offset = segment.p_vaddr;
      copySegment(image.get(), addon.base, segment);
    }
    if (copied || segment.p_type == PT_GNU_STACK) segments.push_back(segment);
  }
  ElfHeader header = *reinterpret_cast<const ElfHeader*>(addon.base + first->p_vaddr);
  header.e_entry = addon.entry - addon.base;
  header.e_phoff = sizeof header;
  header.e_phnum = static_cast<std::uint16_t>(segments.size());
  header.e_shoff = header.e_shnum = header.e_shstrndx = 0;
  writeToImage(image.get(), 0, &header, sizeof header);
  writeToImage(image.get(), sizeof header, segments.data(), segments.size() * sizeof(Segment));
  // A keeper keeps the privileges that we may drop later, so we must not be able to change its code.
  constexpr int kAddSeals = 1033;
  constexpr int kSealsAgainstEveryChange = 0xf;
  if (fcntl(image.get(), kAddSeals, kSealsAgainstEveryChange) != 0) throwErrno("fcntl", "subreaper");
  return image;
}

Descriptor buildAndTryImage() {
  Descriptor image = buildImage();
  const int error = Keeper(image.get(), false).tryOut();
  if (error == ECANCELED) throw unsupported("subreaper", "the keeper's program did not run");
  if (error != 0) throw systemError(error, "clone, prctl or execve", "subreaper");
  return image;
}

}  // namespace

int keeperImage() {
  struct Answer {
    std::mutex mutex;
    Descriptor image;
    std::optional<SystemError> refusal;
  };
  static auto* answer = new Answer;
  if (!settings().keepers) throw unsupported("subreaper", "PROCWARD_KEEPER is off");
  if (!processTableReadable()) throw unsupported("subreaper", "/proc cannot be read");
  const std::lock_guard lock(answer->mutex);
  if (answer->refusal) throw SystemError(*answer->refusal);
  try {
    if (!answer->image) answer->image = buildAndTryImage();
  } catch (const SystemError& error) {
    // A shortage says nothing about the system, so the next group tries again.
    if (isShortage(error.number)) throw;
    answer->refusal = unsupported(
        "subreaper", error.number == 0
                         ? error.reason
                         : "a keeper cannot start, since " + error.syscall + " fails: " + error.reason);
    throw SystemError(*answer->refusal);
  }
  return answer->image.get();
}

}  // namespace procward
