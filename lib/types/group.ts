import type { StopStep } from './options.js';

/** What holds a group together. */
export type Containment = 'cgroup' | 'job' | 'process-group' | 'subreaper';

/** Limits on a whole group. */
export interface GroupLimits {
  /** Memory, in bytes. On Linux the group also gets no swap. */
  memoryBytes?: number | undefined;
  /** Processes at one time. Linux counts each thread. */
  processes?: number | undefined;
  /** CPU time, in cores: 0.5 is half of one. */
  cpu?: number | undefined;
}

/** The options of `new Group`. */
export interface GroupOptions {
  /** Demands one kind. By default, the strongest that the system offers. */
  containment?: Containment | undefined;
  /** Throws `ENOTSUP`, with the reason, where the system cannot enforce them. */
  limits?: GroupLimits | undefined;
  /** How many members may run at once. `run` and `spawnAsync` wait their turn, and the blocking forms fail. */
  concurrency?: number | undefined;
  /** The escalation for the group, and the default for its members. */
  stop?: readonly StopStep[] | undefined;
  /** The default for its members. Default `true`. */
  dieWithParent?: boolean | undefined;
}

/** What a group has used. */
export interface GroupUsage {
  /** CPU time in the programs themselves, those that have ended included. */
  userMs: number;
  /** CPU time in the kernel, likewise. */
  systemMs: number;
  /** The sum of the resident memory of those that are running. */
  rssBytes: number;
  /** The most memory that the group has held at once. Only with `limits.memoryBytes`. */
  peakMemoryBytes?: number;
  /** How many of its processes the kernel has killed for lack of memory. Only with `limits.memoryBytes`, on Linux. */
  outOfMemoryKills?: number;
}
