/* Preloaded, this makes Linux behave as macOS does: a stopped process that has no handler for SIGTERM dies of
   it at once, and does not wait for SIGCONT. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Returns the text after `label` in /proc/PID/status, or "" if there is none. */
static const char* status_of(pid_t pid, const char* label, char* line, int size) {
  if (snprintf(line, size, "/proc/%d/status", pid) < 0) abort();
  FILE* status = fopen(line, "re");
  if (status == NULL) return "";
  const char* found = "";
  while (*found == '\0' && fgets(line, size, status) != NULL) {
    if (strncmp(line, label, strlen(label)) == 0) found = line + strlen(label);
  }
  if (fclose(status) != 0) abort();
  return found;
}

int kill(pid_t target, int number) {
  const int result = (int)syscall(SYS_kill, target, number);
  if (result != 0 || number != SIGTERM) return result;
  /* Of a process group, only the leader is looked at. */
  const pid_t pid = abs(target);
  char line[256];
  if ((strtoull(status_of(pid, "SigCgt:\t", line, sizeof line), NULL, 16) >> (SIGTERM - 1) & 1) != 0)
    return 0;
  syscall(SYS_kill, pid, SIGCONT);
  while (strchr("Z", *status_of(pid, "State:\t", line, sizeof line)) == NULL) usleep(100);
  return 0;
}
