import { addon } from '../binding/load.js';
import type { Execution } from '../execution/execution.js';

/** Saves the terminal's state, and returns a function that restores it. Only the first call of that function acts. */
function saveTerminal(): () => void {
  let saved = addon().wrapping.saveTerminal();
  return () => {
    try {
      if (saved) addon().wrapping.restoreTerminal(saved);
    } catch {
      // The process table could not be read, for lack of descriptors or memory. The run must still deliver its result.
    }
    saved = null;
  };
}

/** Restores the terminal when the last of the executions has ended. Call it before any of them starts. */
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
