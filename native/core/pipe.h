#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "core/descriptor.h"

namespace procward {

struct Pipe {
  Descriptor read;
  Descriptor write;
};

// A pipe to join two children: both ends blocking, neither inherited unless listed.
Pipe createPipe();

// The functions below take the descriptor of a ParentEnd, which libuv may also be reading.

// Call this before using readWaiting() on a descriptor that libuv has not opened.
bool makeNonBlocking(int descriptor) noexcept;

std::size_t bytesWaiting(int descriptor) noexcept;

// Whether a writer may be blocked when this many bytes are waiting.
bool mayBeFull(int descriptor, std::size_t waiting) noexcept;

// False on Windows, where only an overlapped write can wait for room.
extern const bool kPipesCanBePolled;

// Never blocks. Returns the number of bytes read, nullopt if none is waiting, or 0 at the end of the data.
std::optional<std::size_t> readWaiting(int descriptor, std::span<char> into) noexcept;

// Lets the reader of a duplex channel see the end of our data, where the system can.
void shutDownWriting(int descriptor) noexcept;

// A quicker way to write large blocks to a pipe, where the system has one. Never blocks. Returns how many
// bytes the pipe took, and 0 for any failure, which an ordinary write then reports.
std::size_t writeBulk(int pipe, std::span<const char> bytes) noexcept;

// Reads from `pipe` by way of the empty pipe `relay`, where the system can move data between pipes. Never
// blocks. Returns 0 if nothing could be moved, and an ordinary read then tells why. Throws if data was lost.
std::size_t readThrough(int pipe, const Pipe& relay, std::span<char> into);

}  // namespace procward
