import { checkRecord, refusal } from '../checks/values.js';
import { printable } from '../support/printable.js';
import type { RunOptions } from '../types/options.js';

type Names = readonly (keyof RunOptions)[];

/** The options that affect the environment. `ATTRIBUTE_OPTIONS` below lists those that affect the `Attributes`. */
export const ENVIRONMENT_OPTIONS: Names = [
  'env',
  'inheritEnv',
  'preferLocal',
  'shell',
  'listenFds',
  'pty',
  'ipc',
];
export const ATTRIBUTE_OPTIONS: Names = [
  'shell',
  'listenFds',
  'pty',
  'stop',
  'group',
  'dieWithParent',
  'detached',
  'windows',
  'uid',
  'gid',
  'groups',
  'umask',
  'nice',
  'rlimits',
  'chroot',
  'newSession',
];

const SHARED = [
  ...ENVIRONMENT_OPTIONS,
  ...ATTRIBUTE_OPTIONS,
  ...['cwd', 'argv0', 'stdio', 'stdin', 'stdout', 'stderr', 'fds', 'input'],
  ...['timeout', 'idleTimeout', 'signal', 'onLine', 'restoreTerminal'],
];

const SPAWN_OPTIONS = new Set(SHARED);
const RUN_OPTIONS = new Set([
  ...SHARED,
  ...['encoding', 'maxBuffer', 'keep', 'check', 'onStart', 'onStdout', 'onStderr', 'drain'],
]);

// Maps option names of child_process and execa to ours, so that the error can suggest the right one.
const INSTEAD: Record<string, string> = {
  killSignal: 'stop',
  forceKillAfterDelay: 'stop',
  cancelSignal: 'signal',
  reject: 'check',
  extendEnv: 'inheritEnv',
  cleanup: 'dieWithParent',
  serialization: 'ipc',
  windowsHide: 'windows.hide',
  windowsVerbatimArguments: 'windows.verbatimArguments',
};

export function checkOptionNames(options: unknown, forRun: boolean): Record<string, unknown> {
  const record = checkRecord(options, 'options');
  const known = forRun ? RUN_OPTIONS : SPAWN_OPTIONS;
  for (const name in record) {
    if (known.has(name) || record[name] === undefined) continue;
    if (RUN_OPTIONS.has(name))
      throw refusal(`options.${name} is for run and runSync; spawn captures nothing`);
    const instead = Object.hasOwn(INSTEAD, name)
      ? INSTEAD[name]
      : [...known].find((each) => each.toLowerCase() === name.toLowerCase());
    throw refusal(`options.${printable(name, 60)} is unknown${instead ? `; use ${instead}` : ''}`);
  }
  return record;
}

export function hasAny(options: RunOptions, names: Names): boolean {
  for (let i = 0; i < names.length; i++) if (options[names[i] as keyof RunOptions] !== undefined) return true;
  return false;
}
