// Time that goes on under a test's fake timers, which replace `performance`, `process.hrtime` and `setImmediate`.

const { uptime } = process;

/** Milliseconds on a clock that never goes back. */
export const now = (): number => uptime() * 1000;

/** Resolves as an immediate would run. */
export function afterPoll(): Promise<void> {
  return (require('node:timers/promises') as typeof import('node:timers/promises')).scheduler.yield();
}
