// The drop-in replaces only the two native calls that node:child_process is built on. The overloads, validation,
// events, streams and IPC above those calls remain the code of whichever Node version is running.

import type { Socket } from 'node:net';
import { getSystemErrorMap } from 'node:util';

export interface PipeHandle {
  fd: number;
  open(descriptor: number): number;
}

/** One of a child's descriptors, after Node has validated `options.stdio`. */
export interface StdioEntry {
  type: string;
  fd?: number;
  handle?: PipeHandle;
  ipc?: boolean;
  input?: ArrayBufferView;
  /** Node sets it after the launch. */
  socket?: Socket;
}

/**
 * The options that Node passes to its native call. The fields are `unknown` because a caller of
 * `ChildProcess.prototype.spawn` can put anything in them.
 */
export interface NodeLaunch {
  file: unknown;
  args: unknown;
  cwd: unknown;
  envPairs: unknown;
  stdio: StdioEntry[];
  detached: unknown;
  windowsHide: unknown;
  windowsVerbatimArguments: unknown;
  uid: unknown;
  gid: unknown;
}

export interface NodeSyncLaunch extends NodeLaunch {
  timeout?: number | null;
  maxBuffer?: number | null;
  killSignal?: number | null;
}

export interface NodeSyncResult {
  error?: number;
  status: number | null;
  signal: string | null;
  output: (Buffer | null)[] | null;
  pid: number;
}

/** `child._handle`. A number that is returned is 0 or one of libuv's error codes. */
export interface ProcessHandle {
  pid?: number;
  onexit(code: number | null, signal: string): void;
  spawn(...args: unknown[]): number;
  kill(signal: number): number;
  ref(): void;
  unref(): void;
  hasRef(): boolean;
  close(callback?: () => void): void;
}

export interface Bindings {
  handlePrototype: ProcessHandle;
  sync: { spawn(launch: NodeSyncLaunch): NodeSyncResult };
}

/** Returns `undefined` if Node's bindings are unavailable, as under the permission model or in another runtime. */
export function findBindings(): Bindings | undefined {
  if (Reflect.has(process, 'permission')) return undefined;
  try {
    // Under --pending-deprecation, `process.binding` is a wrapper that warns. Its prototype is the real function.
    const outer = Reflect.get(process, 'binding');
    const inner = Object.getPrototypeOf(outer);
    const binding = inner.name === 'binding' ? inner : outer;
    const handlePrototype = binding('process_wrap').Process.prototype;
    const sync = binding('spawn_sync');
    const known = typeof handlePrototype.spawn === 'function' && typeof sync.spawn === 'function';
    return known ? { handlePrototype, sync } : undefined;
  } catch {
    return undefined;
  }
}

const Flag = { detached: 1, hide: 2, verbatim: 4, all: 7 } as const;

/** Older Node versions pass one object, and newer ones a list of arguments. Returns `undefined` for any other form. */
export function readSpawnCall(call: unknown[]): NodeLaunch | undefined {
  if (call.length === 1 && typeof call[0] === 'object') return call[0] as NodeLaunch;
  const [file, args, cwd, envPairs, stdio, flags, uid, gid] = call;
  if (call.length !== 8 || typeof flags !== 'number' || (flags & ~Flag.all) !== 0) return undefined;
  return {
    file,
    args,
    cwd,
    envPairs,
    stdio: stdio as StdioEntry[],
    detached: (flags & Flag.detached) !== 0,
    windowsHide: (flags & Flag.hide) !== 0,
    windowsVerbatimArguments: (flags & Flag.verbatim) !== 0,
    uid,
    gid,
  };
}

/**
 * Builds arguments, in the same form as `like`, that make libuv fail at once. POSIX rejects the invalid descriptor, and
 * Windows rejects the `uid`.
 */
export function refusedSpawnCall(like: unknown[]): unknown[] {
  const stdio = [{ type: 'fd', fd: -1 }];
  return like.length === 1
    ? [{ __proto__: null, file: '/', args: ['/'], stdio, uid: 0 }]
    : ['/', ['/'], undefined, undefined, stdio, 0, 0, undefined];
}

let errorNumbers: Map<string, number> | undefined;

/** libuv's number for a portable name such as "EPIPE". */
export function uvError(code: string): number {
  errorNumbers ??= new Map(Array.from(getSystemErrorMap(), ([number, [name]]) => [name, number]));
  return errorNumbers.get(code) ?? (errorNumbers.get('UNKNOWN') as number);
}
