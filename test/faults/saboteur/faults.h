#pragma once

#include <cstdint>
#include <string>

namespace saboteur {

// How a function says that it has failed. The numbers are shared with calls.cjs.
enum class Convention : std::uint8_t { MinusOne, Null, Errno, NegativeErrno, BadAlloc };

// Each of these returns the number by which the call is known from then on, or -1 if the addon lacks it.
int interceptImport(const std::string& name, Convention convention);
int interceptSystemCall(long number);  // Made through syscall().
// A child between fork and exec makes its calls through the addon's rawSyscall(), which lies at `offset`.
int interceptChildCall(long number, long offset);
int interceptStream(const std::string& name);  // libuv's read or write, on a pipe of the addon's.

// Sets all counts to 0, and has `times` calls fail in a row, from the `nth` on.
void arm(int call, long nth, long times, int error);

// Returns how many calls were failed.
long disarm();

long countOf(int call);

}  // namespace saboteur
