/* The few things that a Node built for glibc, and its C++ library, need and musl lacks. The addon for musl
 * imports none of them. */
// NOLINTBEGIN(bugprone-reserved-identifier): these are the C library's own names.
#define _GNU_SOURCE
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded;
void* __libc_stack_end; /* V8 reads it only if pthread_getattr_np() fails. */

/* libgcc has these only under old symbol versions, which musl's loader does not look at. */
unsigned __cpu_model[4];

void __cpu_indicator_init(void) {}

int fcntl64(int descriptor, int command, long argument) {
  return fcntl(descriptor, command, argument);
}

int __register_atfork(void (*before)(void), void (*parent)(void), void (*child)(void)) {
  return pthread_atfork(before, parent, child);
}

size_t __strftime_l(char* text, size_t size, const char* format, const struct tm* time, locale_t locale) {
  return strftime_l(text, size, format, time, locale);
}

uint32_t arc4random(void) {
  uint32_t value = 0;
  if (getrandom(&value, sizeof value, 0) != sizeof value) abort();
  return value;
}

const char* gnu_get_libc_version(void) {
  return "0.0";
}

/* Node's thread-local objects are never destroyed here, which only leaks them. */
int __cxa_thread_atexit_impl(void) {
  return 0;
}

/* Node goes without backtraces, and OpenSSL without its asynchronous jobs. */
int backtrace(void) {
  return 0;
}

char** backtrace_symbols(void) {
  return NULL;
}

int getcontext(void) {
  return -1;
}

int setcontext(void) {
  return -1;
}

void makecontext(void) {}

/* libgcc asks this for the unwinding tables of the object that holds an address. */
struct FoundObject {
  uint64_t flags;
  void *start, *end, *link_map, *eh_frame;
};

static int examine(struct dl_phdr_info* object, size_t size, void* data) {
  (void)size;
  struct FoundObject* found = data;
  int holds = 0;
  found->eh_frame = NULL;
  for (int i = 0; i < object->dlpi_phnum; ++i) {
    const ElfW(Phdr)* segment = &object->dlpi_phdr[i];
    const uintptr_t start = object->dlpi_addr + segment->p_vaddr;
    if (segment->p_type == PT_LOAD && (uintptr_t)found->start - start < segment->p_memsz) holds = 1;
    if (segment->p_type == PT_GNU_EH_FRAME) found->eh_frame = (void*)start;
  }
  return holds;
}

int _dl_find_object(void* address, struct FoundObject* found) {
  *found = (struct FoundObject){.start = address, .end = address};
  return dl_iterate_phdr(examine, found) == 1 ? 0 : -1;
}
// NOLINTEND(bugprone-reserved-identifier)
