/* A stand-in for a host that replaces functions of the C library, as Electron replaces close(). Preloaded, it
 * crashes any child that calls one of them between fork and exec. */
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier)
#include <dlfcn.h>
#include <stddef.h>

typedef long (*Function)(long, long, long, long, long, long, long);

static int (*real_getpid)(void);
static int owner;

/* Exec loads this library afresh, so a program that has started is its own owner. */
__attribute__((constructor)) static void note_owner(void) {
  real_getpid = (int (*)(void))dlsym(RTLD_NEXT, "getpid");
  owner = real_getpid();
}

#define REPLACE(name)                                                    \
  long name(long a, long b, long c, long d, long e, long f, long g) {    \
    static Function real;                                                \
    if (real_getpid != NULL && real_getpid() != owner) __builtin_trap(); \
    if (real == NULL) real = (Function)dlsym(RTLD_NEXT, #name);          \
    return real(a, b, c, d, e, f, g);                                    \
  }

REPLACE(chdir)
REPLACE(close)
REPLACE(dup2)
REPLACE(execve)
REPLACE(fchdir)
REPLACE(getpid)
REPLACE(ioctl)
REPLACE(open64)
REPLACE(pwrite64)
REPLACE(setsid)
REPLACE(sigaction)
REPLACE(syscall)
REPLACE(umask)
REPLACE(write)
