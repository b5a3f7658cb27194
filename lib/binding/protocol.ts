// The contract with native/binding. The numbers are repeated there.

export type NativeText = string | Uint8Array;

export const StdioKind = {
  inherit: 0,
  null: 1,
  closed: 2,
  descriptor: 3,
  pipeIn: 4,
  pipeOut: 5,
  socket: 6,
  readFile: 7,
  writeFile: 8,
  appendFile: 9,
  stdout: 10,
  terminal: 11,
} as const;

/** What the native side does with our end of a pipe. */
export const ChannelMode = {
  write: 1,
  stream: 2,
  keep: 4,
  awaited: 8,
  raw: 16,
  overlapped: 32,
  lasting: 64,
} as const;

/** The targets that stand for the two directions of a pseudo-terminal. */
export const TERMINAL_OUTPUT = -1;
export const TERMINAL_INPUT = -2;

/** How many bytes may be on their way in one direction. An awaited stream starts with this much credit. */
export const WINDOW = 256 * 1024;

export const Signal = { kill: 9, terminate: 15, pause: -1, resume: -2 } as const;
export const LaunchFlag = {
  inheritEnv: 1,
  detached: 2,
  dieWithParent: 4,
  privateGroup: 8,
  announce: 16,
  /** An ended child stays a zombie, and keeps its id, until `release` or `abandon`. */
  reapOnRelease: 32,
} as const;
export const DoneFlag = { timedOut: 1, stopped: 2, truncated: 4 } as const;

/** Start on this thread, on a launch thread, or only take the snapshot and wait for `start`. */
export const When = { now: 0, later: 1, onStart: 2 } as const;

export interface NativeStep {
  signal: number | undefined;
  wait: number;
}

export interface NativePosixSetup {
  uid: number | undefined;
  gid: number | undefined;
  groups: number[] | undefined;
  umask: number | undefined;
  nice: number | undefined;
  limits: { name: string; soft: number | undefined; hard: number | undefined }[];
  root: NativeText | undefined;
  newSession: boolean;
  setListenPid: boolean;
}

export interface NativeWindowsSetup {
  hide: boolean | undefined;
  verbatimArguments: boolean;
  handles: number[];
  priority: string;
  console: string;
  /** A descendant that asks to break away leaves our job objects, and is then out of reach of a stop. */
  freeDescendants: boolean;
}

/** What few launches need, kept apart because each property costs a call to read. */
export interface LaunchExtras {
  searchPath?: NativeText;
  posix?: NativePosixSetup;
  windows?: NativeWindowsSetup;
  terminal?: { columns: number; rows: number; mode: number };
  group?: number;
  stop?: NativeStep[];
  input?: Uint8Array;
}

export interface LaunchRequest {
  flags: number;
  file: NativeText;
  argv: NativeText[];
  cwd: NativeText | undefined;
  /** "NAME=value" sets and "NAME" removes. */
  env: NativeText[];
  /** For each descriptor, ascending: `(target * 16 + kind) * 128 + mode`, and then its source or path if it has one. */
  stdio: (number | NativeText)[];
  timeout: number;
  drain: number;
  maxBuffer: number;
  extras: LaunchExtras | undefined;
}

export interface NativeError {
  code: string;
  number: number;
  syscall: string;
  step: string;
  path: string;
  reason: string;
}

export type NativeUsage = [
  userMs: number,
  systemMs: number,
  maxRssBytes: number,
  minorFaults: number,
  majorFaults: number,
  voluntarySwitches: number,
  involuntarySwitches: number,
  rssBytes: number,
];

export type NativeExit = [
  code: number | null,
  signal: number | null,
  coreDumped: boolean,
  durationMs: number,
  usage: NativeUsage,
];

/** `descriptors` has our end for each target. A raw one is now JavaScript's to close. */
export type NativeStarted = [pid: number, descriptors: Record<number, number>];

export type NativeDone = [
  pid: number,
  exit: NativeExit,
  flags: number,
  stdout: Buffer | null,
  stderr: Buffer | null,
  overflowedTarget: number | null,
  error: NativeError | null,
];

export const EventType = {
  started: 0,
  failed: 1,
  chunk: 2,
  ended: 3,
  /** Its error is EPIPE if the child has stopped reading. After any other, the pipe stays open until it is closed. */
  written: 4,
  pauseChanged: 5,
  /** Only when the execution goes on after its process: otherwise `done` comes alone. */
  exited: 6,
  /** The process has ended, its output is in, and what was being stopped with it has gone. */
  done: 7,
  stopFailed: 8,
  emptied: 9,
} as const;

type EventOf<Name extends keyof typeof EventType, Payload> = [
  id: number,
  type: (typeof EventType)[Name],
  payload: Payload,
];

export type NativeEvent =
  | EventOf<'started', NativeStarted>
  | EventOf<'failed', NativeError>
  | EventOf<'chunk', [target: number, bytes: Buffer]>
  | EventOf<'ended', [target: number, error: NativeError | null]>
  | EventOf<'written', [target: number, length: number, error: NativeError | null]>
  | EventOf<'pauseChanged', boolean>
  | EventOf<'exited', NativeExit>
  | EventOf<'done', NativeDone>
  | EventOf<'stopFailed', NativeError>
  | EventOf<'emptied', [error: NativeError | null, closed: boolean]>;

export interface ContainerRequest {
  containment: string;
  memoryBytes: number | undefined;
  processes: number | undefined;
  cpu: number | undefined;
}

/** Every method throws a plain `NativeError` when the system refuses. Those that block return within 100 ms. */
export interface NativeSession {
  take(waitMs: number): NativeEvent[];
  keepAlive(wanted: boolean): void;
  /** The request goes field by field, since an argument costs far less to read than a property. */
  launch(
    id: number,
    when: number,
    flags: number,
    file: NativeText,
    argv: NativeText[],
    cwd: NativeText | undefined,
    env: NativeText[],
    stdio: LaunchRequest['stdio'],
    timeout: number,
    drain: number,
    maxBuffer: number,
    extras: LaunchExtras | undefined,
  ): NativeStarted | undefined;
  start(id: number, now: boolean): NativeStarted | undefined;
  attach(id: number, pid: number): void;
  /** Forgets an execution that is over, or closes a group once it is empty. */
  release(id: number): void;
  /** Forgets an execution at any stage. */
  abandon(id: number): void;
  signal(id: number, signal: number, tree: boolean): boolean;
  status(id: number): NativeExit | null;
  waitUntilDone(id: number, timeoutMs: number): boolean;
  stop(id: number, steps: NativeStep[] | undefined): void;
  usage(id: number): NativeUsage | null;
  watchPauses(id: number): void;
  grant(id: number, target: number, credit: number): void;
  write(id: number, target: number, bytes: Uint8Array): void;
  endWriting(id: number, target: number): void;
  closeChannel(id: number, target: number): void;
  resizeTerminal(id: number, size: { columns: number; rows: number }): boolean;
  closeTerminal(id: number): void;
  createGroup(id: number, request: ContainerRequest): string;
  signalGroup(id: number, signal: number): boolean;
  stopGroup(id: number, steps: NativeStep[] | undefined): void;
  awaitGroup(id: number): void;
  groupIsEmpty(id: number): boolean;
  groupPids(id: number): number[];
  groupUsage(id: number): NativeUsage;
}

export interface Addon {
  /** `onMail` is called when `take` has something. `shareBuffers` allows buffers that are not copies. */
  Session: new (
    onMail: () => void,
    shareBuffers: boolean,
  ) => NativeSession;
  which(
    name: NativeText,
    searchPath: NativeText | undefined,
    cwd: NativeText | undefined,
    extensions: string | undefined,
  ): string | null;
  capabilities(): unknown;
  pipe(): [read: number, write: number];
  copyDescriptor(descriptor: number): number;
  closeDescriptor(descriptor: number): void;
  /** A hint that much data will pass. */
  widenPipe(descriptor: number): void;
  /** Right after closing one of Node's process handles that libuv refused to start. */
  mendClosingHandle(): void;
  mainThreadVariable(name: string): string | null;
}
