#pragma once

#include <span>
#include <vector>

namespace procward {

// Returns the modes of this process's terminal or console, in a form that only restoreTerminal() reads.
// Returns nothing if there is no terminal, or if this process is in the background, where the modes are those
// of another job.
std::vector<char> saveTerminal();

// Takes the terminal back from a child that left it to another process group, and sets the saved modes. Does
// nothing if the terminal has gone, or if the shell has given it to another job since.
void restoreTerminal(std::span<const char> saved);

}  // namespace procward
