import { addon } from '../binding/load.js';
import type { Execution } from '../execution/execution.js';

/** Saves the terminal's state now, and returns the way to put it back. That does its work only once. */
function saveTerminal(): () => void {
  let saved = addon().wrapping.saveTerminal();
  return () => {
    try {
      if (saved) addon().wrapping.restoreTerminal(saved);
    } catch {
      // The process table could not be read, for want of descriptors or memory. The result still has to come.
    }
    saved = null;
  };
}

/** Call it before any of them starts. The terminal is put back when the last of them has ended. */
export function restoreTerminalAfter(executions: readonly Execution[]): void {
  const restore = saveTerminal();
  const running = new Set(executions);
  for (const execution of executions) {
    const onGone = (): void => {
      running.delete(execution);
      if (running.size === 0) restore();
    };
    execution.listen({ onGone, onRefusal: onGone });
  }
}
