import { addon } from '../binding/load.js';
import { callSystem } from '../errors/system-error.js';
import type { Containment } from '../types/group.js';

/** What procward really uses on this machine. */
export interface Capabilities {
  /** How a plain launch is made. `'fork'` also serves what `'posix_spawn'` cannot express. */
  launcher: 'fork' | 'posix_spawn' | 'CreateProcess';
  /** How exits are noticed. */
  waiter: 'pidfd' | 'sigchld' | 'handle';
  /** How unlisted descriptors are kept from a child. */
  descriptorCleanup: 'close_range' | 'list' | 'cloexec-default' | 'handle-list';
  /** What a new `Group` gets by default. */
  containment: Containment;
  /** Whether the `pty` option works. */
  pty: boolean;
  /** Which of a group's limits can be enforced. */
  limits: { memoryBytes: boolean; processes: boolean; cpu: boolean };
}

/** Asks the system what it offers. Leaves no process running. */
export function capabilities(): Capabilities {
  return callSystem('examine the system', () => addon().capabilities() as Capabilities);
}
