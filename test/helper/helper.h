/* The child that the tests start. Its arguments are a list of commands, run in order; see the tables in
   portable.c and in the platform's file. */
#ifndef HELPER_H
#define HELPER_H

#include <stddef.h>

/* The arguments that are still to be run, in UTF-8. */
typedef struct {
  const char* name;
  char** next;
} Script;

typedef struct {
  const char* name;
  void (*run)(Script* script);
} Command;

/* In portable.c. */
int run_script(char** argv);
void run_commands(Script* script);
char* take(Script* script);
long take_number(Script* script);
void put(int descriptor, const void* bytes, size_t length);
void put_text(int descriptor, const char* text);
void put_number(long number);
_Noreturn void die(const char* what);

/* In the platform's file, with main(). The table ends with a null name. */
extern const Command platform_commands[];
long read_some(int descriptor, void* bytes, size_t length);
long write_some(int descriptor, const void* bytes, size_t length);
void sleep_ms(long milliseconds);
long cpu_ms(void); /* The CPU time that this process has used. */

#endif
