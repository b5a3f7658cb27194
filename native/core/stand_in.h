#pragma once

namespace procward {

// These functions let this process imitate a child that it wraps, so that a shell sees this process behave as
// the child does.

// Whether a signal for this process's group, or an event on its console, reaches the child too.
bool sharesSignals(int pid);

// Whether the terminal's keys send their signals to this process.
bool isInForeground();

// If the child is stopped while its job has the terminal, stops this process too, until the shell continues
// it. Returns whether the caller then has to continue the child, which the shell cannot do for a child in
// another process group.
bool suspendLike(int pid);

// Ends this process by a signal, whatever handlers it has. Returns if that signal cannot end it.
void dieOf(int signal);

}  // namespace procward
