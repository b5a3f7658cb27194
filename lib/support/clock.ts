// These keep working under a test's fake timers, which replace `performance`, `process.hrtime` and `setImmediate`.

const { uptime } = process;

/** Milliseconds on a clock that never goes back. */
export const now = (): number => uptime() * 1000;

/** Resolves at the point in the event loop where a `setImmediate` callback would run. */
export function afterPoll(): Promise<void> {
  return (require('node:timers/promises') as typeof import('node:timers/promises')).scheduler.yield();
}
