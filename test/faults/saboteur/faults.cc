// Fails chosen calls of the addon as it was built, by rewriting its table of imports, which leaves the rest
// of Node alone. A child between fork and exec uses no import, so its one gate to the kernel is patched.
#include "faults.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <new>
#include <utility>

#include "imports.h"

namespace saboteur {
namespace {

// Every call of interest takes integers and pointers in registers, so one signature can stand for all.
using Function = long (*)(long, long, long, long, long, long, long);

constexpr int kMostCalls = 160;

struct Call {
  Function original = nullptr;
  Convention convention = Convention::MinusOne;
  bool streamsOnly = false;
  long systemCall = -1;
  long childCall = -1;
  std::atomic<long> count = 0;
};

std::array<Call, kMostCalls> calls;
int callCount = 0;
std::atomic<int> armedCall = -1;
std::atomic<long> firstFailing = 0;
std::atomic<long> lastFailing = 0;
std::atomic<int> armedError = 0;
std::atomic<long> failures = 0;

Function originalSyscall = nullptr;
Function originalPipeOpen = nullptr;
std::atomic<pthread_t> streamThread;
std::array<std::atomic<bool>, 1024> isStream;

bool mustFail(int call) {
  const long nth = ++calls[call].count;
  if (armedCall != call || nth < firstFailing || nth > lastFailing) return false;
  ++failures;
  errno = armedError;
  return true;
}

// libuv aborts if its own wake-up descriptors fail, so those are spared.
bool concernsStream(long argument) {
  const auto descriptor = static_cast<unsigned>(argument);
  return pthread_self() == streamThread && descriptor < isStream.size() && isStream[descriptor];
}

long failure(Convention convention) {
  if (convention == Convention::BadAlloc) throw std::bad_alloc();
  if (convention == Convention::Errno) return errno;
  if (convention == Convention::NegativeErrno) return -errno;
  return convention == Convention::Null ? 0 : -1;
}

template <int Number>
long hook(long a, long b, long c, long d, long e, long f, long g) {
  const Call& call = calls[Number];
  if ((!call.streamsOnly || concernsStream(a)) && mustFail(Number)) return failure(call.convention);
  return call.original(a, b, c, d, e, f, g);
}

template <int... Numbers>
constexpr std::array<Function, kMostCalls> makeHooks(std::integer_sequence<int, Numbers...> /*numbers*/) {
  return {hook<Numbers>...};
}

constexpr auto kHooks = makeHooks(std::make_integer_sequence<int, kMostCalls>());

long syscallHook(long number, long a, long b, long c, long d, long e, long f) {
  // An old kernel refuses waitid for a pidfd only. A filter that refuses it outright has a test of its own.
  constexpr int kByPidfd = 3;
  const bool spared = number == SYS_waitid && static_cast<int>(a) != kByPidfd && armedError != EINTR;
  for (int call = 0; call < callCount && !spared; ++call) {
    if (calls[call].systemCall == number && mustFail(call)) return -1;
  }
  return originalSyscall(number, a, b, c, d, e, f);
}

long childCallHook(long number, long a, long b, long c, long d, long e, long f) {
  for (int call = 0; call < callCount; ++call) {
    if (calls[call].childCall == number && mustFail(call)) return -errno;
  }
  const long result = syscall(number, a, b, c, d, e, f);
  return result == -1 ? -errno : result;
}

long pipeOpenHook(long pipe, long descriptor, long c, long d, long e, long f, long g) {
  streamThread = pthread_self();
  isStream[static_cast<unsigned>(descriptor) % isStream.size()] = true;
  return originalPipeOpen(pipe, descriptor, c, d, e, f, g);
}

// `original` is set first, since other threads may make the call at any moment.
bool replace(const char* object, const std::string& name, Function target, Function& original) {
  for (const Import& entry : importsOf(object)) {
    if (name != entry.name) continue;
    if (original == nullptr) original = reinterpret_cast<Function>(*entry.slot);
    redirect(entry, reinterpret_cast<void*>(target));
    return true;
  }
  return false;
}

// Node exports its copies of the standard templates, which would allocate out of our sight.
void bindTemplatesLocally() {
  for (const Import& entry : importsOf(kAddon)) {
    if (entry.ownDefinition != nullptr) redirect(entry, entry.ownDefinition);
  }
}

}  // namespace

int interceptImport(const std::string& name, Convention convention) {
  if (convention == Convention::BadAlloc) bindTemplatesLocally();
  Call& call = calls.at(callCount);
  call.convention = convention;
  return replace(kAddon, name, kHooks[callCount], call.original) ? callCount++ : -1;
}

int interceptSystemCall(long number) {
  if (originalSyscall == nullptr && !replace(kAddon, "syscall", syscallHook, originalSyscall)) return -1;
  calls.at(callCount).systemCall = number;
  return callCount++;
}

int interceptChildCall(long number, long offset) {
  divertFunction(kAddon, offset, reinterpret_cast<void*>(childCallHook));
  calls.at(callCount).childCall = number;
  return callCount++;
}

int interceptStream(const std::string& name) {
  if (originalPipeOpen == nullptr) replace(kAddon, "uv_pipe_open", pipeOpenHook, originalPipeOpen);
  Call& call = calls.at(callCount);
  // The program's own entry may still point at the lazy binder, which would overwrite ours.
  for (const Import& entry : importsOf(kAddon)) {
    if (name == entry.name) call.original = reinterpret_cast<Function>(*entry.slot);
  }
  call.streamsOnly = true;
  return replace("", name, kHooks[callCount], call.original) ? callCount++ : -1;
}

void arm(int call, long nth, long times, int error) {
  for (Call& each : calls) each.count = 0;
  failures = 0;
  firstFailing = nth;
  lastFailing = nth + times - 1;
  armedError = error;
  armedCall = call;
}

long disarm() {
  armedCall = -1;
  return failures;
}

long countOf(int call) {
  return calls.at(call).count;
}

}  // namespace saboteur
