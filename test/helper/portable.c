#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "helper.h"

static char block[1 << 16];

void die(const char* what) {
  perror(what);
  _Exit(99);
}

char* take(Script* script) {
  if (*script->next == NULL) die("an argument is missing");
  return *script->next++;
}

long take_number(Script* script) {
  return (long)strtoll(take(script), NULL, 0);
}

void put(int descriptor, const void* bytes, size_t length) {
  for (size_t done = 0; done < length;) {
    const long written = write_some(descriptor, (const char*)bytes + done, length - done);
    if (written < 0) die("write");
    done += (size_t)written;
  }
}

void put_text(int descriptor, const char* text) {
  put(descriptor, text, strlen(text));
}

void put_number(long number) {
  char line[32];
  put(1, line, (size_t)snprintf(line, sizeof line, "%ld\n", number));
}

static void copy(int from, int to, int also_to) {
  for (long length = 0; (length = read_some(from, block, sizeof block)) != 0;) {
    if (length < 0) die("read");
    put(to, block, (size_t)length);
    if (also_to >= 0) put(also_to, block, (size_t)length);
  }
}

static void out(Script* script) {
  put_text(1, take(script));
}

static void err(Script* script) {
  put_text(2, take(script));
}

static void hex(Script* script) {
  size_t length = 0;
  for (const char* digits = take(script); digits[0] != '\0' && length < sizeof block; digits += 2) {
    const char pair[] = {digits[0], digits[1], '\0'};
    block[length++] = (char)strtol(pair, NULL, 16);
  }
  put(1, block, length);
}

static void leave(Script* script) {
  exit((int)take_number(script));
}

static void cat(Script* script) {
  (void)script;
  copy(0, 1, -1);
}

static void tee(Script* script) {
  (void)script;
  copy(0, 1, 2);
}

static void read_from(Script* script) {
  copy((int)take_number(script), 1, -1);
}

static void write_to(Script* script) {
  const int descriptor = (int)take_number(script);
  put_text(descriptor, take(script));
}

static void count(Script* script) {
  (void)script;
  long total = 0;
  for (long length = 0; (length = read_some(0, block, sizeof block)) > 0;) total += length;
  put_number(total);
}

static void line(Script* script) {
  (void)script;
  for (char byte = 0; byte != '\n' && read_some(0, &byte, 1) == 1;) put(1, &byte, 1);
}

static void fill(Script* script) {
  const int descriptor = (int)take_number(script);
  memset(block, 'x', sizeof block);
  for (long left = take_number(script); left > 0; left -= (long)sizeof block) {
    put(descriptor, block, left < (long)sizeof block ? (size_t)left : sizeof block);
  }
}

static void yes(Script* script) {
  (void)script;
  for (size_t i = 0; i < sizeof block; ++i) block[i] = i % 2 == 0 ? 'y' : '\n';
  for (;;) put(1, block, sizeof block);
}

static void nap(Script* script) {
  sleep_ms(take_number(script));
}

/* Not for ever, so that a failed test leaves nothing behind for long. */
static void hang(Script* script) {
  (void)script;
  sleep_ms(120000);
}

static void args(Script* script) {
  while (*script->next != NULL) {
    const char* argument = take(script);
    put(1, argument, strlen(argument) + 1);
  }
}

static void name(Script* script) {
  put_text(1, script->name);
}

static void burn(Script* script) {
  const long end = cpu_ms() + take_number(script);
  while (cpu_ms() < end) {
    for (volatile int i = 0; i < 100000; i = i + 1) continue;
  }
}

static void allocate(Script* script) {
  static volatile char* kept;
  const size_t bytes = (size_t)take_number(script) << 20;
  kept = malloc(bytes);
  if (kept == NULL) die("malloc");
  for (size_t at = 0; at < bytes; at += 4096) kept[at] = 1;
}

static const Command commands[] = {
    {"out", out},        /* TEXT: to stdout */
    {"err", err},        /* TEXT: to stderr */
    {"hex", hex},        /* DIGITS: those bytes, to stdout */
    {"exit", leave},     /* CODE */
    {"cat", cat},        /* stdin to stdout */
    {"tee", tee},        /* stdin to stdout and stderr */
    {"read", read_from}, /* FD: to stdout */
    {"write", write_to}, /* FD TEXT */
    {"count", count},    /* the number of bytes on stdin */
    {"line", line},      /* one line of stdin to stdout */
    {"fill", fill},      /* FD BYTES: that many "x" */
    {"yes", yes},        /* lines of "y" without end */
    {"sleep", nap},      /* MS */
    {"hang", hang},      /* until it is killed */
    {"args", args},      /* ...: the rest, each ended by a NUL */
    {"name", name},      /* argv[0] */
    {"burn", burn},      /* MS: of CPU time */
    {"alloc", allocate}, /* MIB: touched and kept */
    {NULL, NULL},
};

static const Command* find(const Command* table, const char* wanted) {
  while (table->name != NULL && strcmp(table->name, wanted) != 0) ++table;
  return table->name != NULL ? table : NULL;
}

void run_commands(Script* script) {
  while (*script->next != NULL) {
    const char* wanted = take(script);
    const Command* command = find(commands, wanted);
    if (command == NULL) command = find(platform_commands, wanted);
    if (command == NULL) die(wanted);
    command->run(script);
  }
}

int run_script(char** argv) {
  Script script = {argv[0], argv + 1};
  run_commands(&script);
  return 0;
}
