import type { NativeError } from '../binding/protocol.js';
import { printable } from '../support/printable.js';
import { toErrno } from './system-error.js';

/** The part of a launch that failed. Later releases may add more. */
export type SpawnStep =
  | 'exec'
  | 'fork'
  | 'chdir'
  | 'open'
  | 'pipe'
  | 'dup'
  | 'close'
  | 'pty'
  | 'setsid'
  | 'setpgid'
  | 'nice'
  | 'setrlimit'
  | 'chroot'
  | 'setgroups'
  | 'setgid'
  | 'setuid'
  | 'cgroup'
  | 'group'
  | 'dieWithParent'
  | (string & Record<never, never>);

const SUBJECTS: Record<string, string> = {
  chdir: 'cannot enter the working directory',
  open: 'cannot open',
  pipe: 'cannot create a pipe',
  dup: 'cannot pass a descriptor',
  fork: 'cannot create a process',
  pty: 'cannot set up a pseudo-terminal',
  nice: 'cannot set the priority',
  setrlimit: 'cannot set a resource limit',
  chroot: 'cannot change the root to',
  setgroups: 'cannot set the supplementary groups',
  setgid: 'cannot change the group',
  setuid: 'cannot change the user',
  cgroup: 'cannot enter a cgroup',
};

/** What `new SpawnError(message, init)` takes, for a mock. The defaults are those of a missing program. */
export interface SpawnErrorInit extends ErrorOptions {
  /** Default `'ENOENT'`. */
  code?: string | undefined;
  /** By default it follows from `code`, on POSIX. */
  errno?: number | undefined;
  /** Default `''`. */
  syscall?: string | undefined;
  /** Default `'exec'`. */
  step?: SpawnStep | undefined;
  /** The file or directory at fault. */
  path?: string | undefined;
  /** Default `''`. */
  command?: string | undefined;
  /** In a pipeline, the index of the stage. */
  stage?: number | undefined;
}

function messageOf({ code, step, path, reason }: NativeError, command: string, stage?: number): string {
  const shownPath =
    path === '' || (step === 'exec' && (command === path || command.startsWith(`${path} `))) ? '' : path;
  const subject = [code === 'ENOTSUP' ? '' : SUBJECTS[step], shownPath].filter(Boolean).join(' ');
  const where = stage === undefined ? '' : ` (stage ${stage + 1} of the pipeline)`;
  return `Cannot start ${printable(command)}${where}: ${subject && `${printable(subject)}: `}${printable(reason)} (${code})`;
}

/** The program could not be started. No process is left, and no descriptor. */
export class SpawnError extends Error {
  /** The system's name for the cause, such as `'ENOENT'`. */
  readonly code: string;
  /** Its number: a negative errno as in Node's errors, or the Win32 error on Windows. */
  readonly errno: number;
  /** The call that failed, or `''` if the launch was refused before any. */
  readonly syscall: string;
  /** What that call was for. */
  readonly step: SpawnStep;
  /** The file or directory at fault, if there is one. */
  readonly path: string | undefined;
  /** The command, quoted for a shell. */
  readonly command: string;
  /** In a pipeline, the index of the stage. */
  declare readonly stage?: number;

  /** For a mock. */
  constructor(message?: string, init?: SpawnErrorInit);
  /** @internal */
  constructor(failure: NativeError, command: string, stage?: number, options?: ErrorOptions);
  constructor(
    first?: string | NativeError,
    second?: string | SpawnErrorInit,
    stage?: number,
    options?: ErrorOptions,
  ) {
    const real = typeof first === 'object';
    const init: SpawnErrorInit = real
      ? { ...first, ...options, errno: toErrno(first), command: second as string, stage }
      : { ...(second as SpawnErrorInit) };
    super(real ? messageOf(first, second as string, stage) : first, init);
    this.code = init.code ?? 'ENOENT';
    this.errno = init.errno ?? toErrno({ number: 0, code: this.code });
    this.syscall = init.syscall ?? '';
    this.step = init.step ?? 'exec';
    this.path = init.path || undefined;
    this.command = init.command ?? '';
    if (init.stage !== undefined) this.stage = init.stage;
  }
}

SpawnError.prototype.name = 'SpawnError';
