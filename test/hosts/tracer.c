/* A debugger that attaches to a process and never collects its death. It lets go when its input ends. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  puts(ptrace(PTRACE_SEIZE, atoi(argv[1]), NULL, NULL) == 0 ? "attached" : "refused");
  fflush(stdout);
  while (getchar() != EOF) continue;
  return 0;
}
