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

  /** @internal */
  constructor(failure: NativeError, command: string, stage?: number, options?: ErrorOptions) {
    const { code, step, path, reason } = failure;
    const shownPath =
      path === '' || (step === 'exec' && (command === path || command.startsWith(`${path} `))) ? '' : path;
    const subject = [code === 'ENOTSUP' ? '' : SUBJECTS[step], shownPath].filter(Boolean).join(' ');
    const where = stage === undefined ? '' : ` (stage ${stage + 1} of the pipeline)`;
    super(
      `Cannot start ${printable(command)}${where}: ${subject && `${printable(subject)}: `}${printable(reason)} (${code})`,
      options,
    );
    this.code = code;
    this.errno = toErrno(failure);
    this.syscall = failure.syscall;
    this.step = step;
    this.path = path === '' ? undefined : path;
    this.command = command;
    if (stage !== undefined) this.stage = stage;
  }
}

SpawnError.prototype.name = 'SpawnError';
