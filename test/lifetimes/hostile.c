/* The test child again, with commands that try to survive. Linux only. The ones that fork without pause are
   bounded, and are run in a pid namespace of their own. */
#define platform_commands plain_commands
#include "../helper/posix.c" /* Its commands are static. */
#undef platform_commands

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>

enum { kHangMs = 120000 };

static void new_session(Script* script) {
  (void)script;
  if (setsid() < 0) die("setsid");
}

static void new_group(Script* script) {
  (void)script;
  if (setpgid(0, 0) != 0) die("setpgid");
}

static void orphan(Script* script) {
  (void)script;
  const pid_t parent = getpid();
  if (fork() != 0) _exit(0);
  while (getppid() == parent) sleep_ms(1);
}

static void freeze(Script* script) {
  (void)script;
  if (raise(SIGSTOP) != 0) die("raise");
}

static void* run_thread(void* script) {
  run_commands(script);
  return NULL;
}

static void thread(Script* script) {
  static Script rest;
  rest = *script;
  pthread_t id;
  if (pthread_create(&id, NULL, run_thread, &rest) != 0) die("pthread_create");
  pthread_exit(NULL);
}

static void borrow(Script* script) {
  if (vfork() != 0) _exit(0); /* Staying in it is the point. */
  run_commands(script);       /* NOLINT(clang-analyzer-unix.Vfork) */
  _exit(0);
}

static void say_signal(int number) {
  const char line[] = {(char)('0' + number / 10), (char)('0' + number % 10), '\n'};
  if (write(1, line, sizeof line) < 0) _exit(99);
}

static void report(Script* script) {
  if (signal((int)take_number(script), say_signal) == SIG_ERR) die("signal");
}

static void become(Script* script) {
  if (setuid((uid_t)take_number(script)) != 0) die("setuid");
}

static void storm(Script* script) {
  enum { kReady = 20, kMost = 300, kLines = 4 };
  const char* kind = take(script);
  atomic_int* forks = mmap(NULL, sizeof *forks, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (forks == MAP_FAILED || signal(SIGHUP, SIG_IGN) == SIG_ERR) die("storm");
  for (int i = 1; i < kLines && fork() != 0; ++i) continue;
  for (int count = 0; (count = ++*forks) < kMost;) {
    if (count == kReady) put_text(1, "ready\n");
    const pid_t forked = fork();
    if (forked == 0 && strcmp(kind, "sessions") == 0) setsid();
    if (forked == 0 && strcmp(kind, "groups") == 0) setpgid(0, 0);
    /* Parent and child take turns to carry on, so the tree grows both wide and deep. */
    if ((forked == 0) == (count % 4 == 0)) continue;
    for (int i = 0; i < 20 && strcmp(kind, "waking") == 0 && getppid() > 2; ++i) {
      kill(getppid(), SIGCONT);
      sleep_ms(1);
    }
    break;
  }
  sleep_ms(kHangMs);
}

static void hop_on(int new_sessions) {
  for (int hops = 0; hops < 20000; ++hops) {
    if (hops == 20) put_text(1, "ready\n");
    if (fork() > 0) _exit(0);
    if (new_sessions) setsid();
  }
  sleep_ms(kHangMs);
}

static void hop(Script* script) {
  (void)script;
  hop_on(0);
}

static void leap(Script* script) {
  (void)script;
  hop_on(1);
}

static void wrap(Script* script) {
  (void)script;
  const pid_t inner = fork();
  if (inner == 0) return;
  int status = 0;
  while (waitpid(inner, &status, WUNTRACED) != inner || WIFSTOPPED(status)) {
    /* Dawdling makes it certain that a SIGCONT which was meant to undo this comes too early. */
    for (const clock_t begun = clock(); clock() - begun < CLOCKS_PER_SEC / 200;) continue;
    if (raise(SIGSTOP) != 0 || kill(inner, SIGCONT) != 0) die("wrap");
  }
  _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

static void recycle(Script* script) {
  const uid_t user = (uid_t)take_number(script);
  if (signal(SIGCHLD, SIG_IGN) == SIG_ERR) die("signal");
  for (char wanted[32]; fgets(wanted, sizeof wanted, stdin) != NULL;) {
    const int last = open("/proc/sys/kernel/ns_last_pid", O_WRONLY);
    if (last < 0 || dprintf(last, "%ld", strtol(wanted, NULL, 10) - 1) < 0) die("ns_last_pid");
    close(last);
    if (fork() != 0) continue;
    if (setsid() < 0 || setuid(user) != 0) die("recycle");
    put_number(getpid());
    sleep_ms(kHangMs);
    _exit(0);
  }
}

static void init(Script* script) {
  const pid_t first = fork();
  if (first == 0) {
    execv(*script->next, script->next);
    die("execv");
  }
  int status = 0;
  while (wait(&status) != first) continue;
  _exit(status != 0);
}

const Command platform_commands[] = {
    {"pid", pid},           {"stubborn", stubborn},
    {"child", child},       {"setsid", new_session}, /* leaves the session */
    {"setpgid", new_group},                          /* leaves the process group */
    {"orphan", orphan},                              /* goes on in a child, once this process has ended */
    {"freeze", freeze},                              /* stops itself */
    {"thread", thread},                              /* goes on in a second thread, and ends the first */
    {"vfork", borrow},    /* goes on in a child, while this process is blocked in the kernel */
    {"report", report},   /* SIGNAL: prints its number whenever it comes */
    {"become", become},   /* UID */
    {"storm", storm},     /* plain|sessions|groups|waking: forks 300 times, and says "ready" early on */
    {"hop", hop},         /* forks and exits 20000 times, and says "ready" early on */
    {"leap", leap},       /* hops into a new session each time */
    {"wrap", wrap},       /* goes on in a child, and stops whenever it sees that stop, as runuser does */
    {"recycle", recycle}, /* UID: for each id on stdin, a session leader that tries to have it */
    {"init", init},       /* PATH ...: runs that, and reaps orphans until it ends */
    {NULL, NULL},
};
