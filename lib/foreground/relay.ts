import { addon } from '../binding/load.js';
import type { Child } from '../process/child.js';
import { isWindows } from '../support/platform.js';
import type { Witness } from './witness.js';

const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'];
const SIGNALS = isWindows ? ['SIGINT', 'SIGBREAK', 'SIGHUP'] : [...KEYBOARD_SIGNALS, 'SIGTERM', 'SIGHUP'];

/** A stop freezes the child's tree for a moment, which is no reason to suspend this process. */
const SHORTEST_SUSPENSION_MS = 50;

async function passOn(signal: string, child: Child, witness: Witness): Promise<void> {
  const { sharesSignals, isInForeground } = addon().wrapping;
  const toWholeGroup =
    (await witness.alsoGot(signal)) ?? (KEYBOARD_SIGNALS.includes(signal) && isInForeground());
  if (!toWholeGroup || !sharesSignals(child.pid)) child.signal(signal);
}

/**
 * Keeps this process alive through the signals that would end it, and passes on those that have not reached the
 * child by themselves. Windows needs no witness, since a console event reaches every process on the console.
 * Returns the way to stop.
 */
export function relaySignals(childOf: () => Child | undefined, witness: Witness | undefined): () => void {
  const listener = (signal: string): void => {
    const child = childOf();
    // The system refuses a signal for a child that has become another user, and nothing more can be done.
    if (child && witness) passOn(signal, child, witness).catch(() => {});
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}

/**
 * Ctrl-Z stops the whole job. But a program that reads the keys itself may stop only itself, and the shell, which
 * watches this process, would then never take the terminal back.
 */
export function followSuspensions(child: Child): void {
  let timer: NodeJS.Timeout | undefined;
  const cancel = (): void => clearTimeout(timer);
  const follow = (): void => {
    try {
      if (child.status === null && addon().wrapping.suspendLike(child.pid)) child.resume();
    } catch {
      // The child's state cannot be read, or the child may not be signalled. It stays as it is.
    }
  };
  child.on('resume', cancel).on('exit', cancel);
  child.on('pause', () => {
    timer = setTimeout(follow, SHORTEST_SUSPENSION_MS);
  });
}
