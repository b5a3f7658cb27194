import { LaunchFlag, type LaunchRequest, type NativeText } from '../binding/protocol.js';
import {
  checkAbortSignal,
  checkArguments,
  checkBoolean,
  checkNumber,
  checkPath,
  checkRecord,
  checkText,
  invalid,
} from '../checks/values.js';
import { SpawnError } from '../errors/spawn-error.js';
import { isNativeError } from '../errors/system-error.js';
import type { GroupState } from '../execution/group-state.js';
import { formatCommand } from '../shell/format.js';
import type { Invocation } from '../shell/invocation.js';
import { throughShell } from '../shell/through-shell.js';
import { isWindows } from '../support/platform.js';
import { checkEncoding } from '../text/decode.js';
import type { KeepSizes } from '../text/kept-text.js';
import { LONGEST_MARK } from '../text/kept-text.js';
import type { RunOptions } from '../types/options.js';
import { type Attributes, NO_ATTRIBUTES, planAttributes } from './attributes.js';
import { type ChannelPlan, planChannel } from './channel-option.js';
import { EnvironmentEdits, processEnvIsReal } from './environment.js';
import { ATTRIBUTE_OPTIONS, checkOptionNames, ENVIRONMENT_OPTIONS, hasAny } from './option-names.js';
import { checkCallback, checkIdleTimeout, checkKeep, nothingToWatch } from './output-options.js';
import type { Diverted } from './stdio-options.js';
import { planStreams } from './stdio-options.js';
import type { Mode, StdioPlan } from './stdio-plan.js';
import { pwdOf } from './working-directory.js';

const DEFAULT_MAX_BUFFER = 256 * 1024 * 1024;
const DEFAULT_DRAIN_MS = 100;

/** One validated launch. Every entry point builds one, and nothing after it looks at options again. */
export interface Plan {
  request: LaunchRequest;
  stdio: StdioPlan;
  /** The program and its arguments, for use in messages. */
  invocation: Invocation;
  signal: AbortSignal | undefined;
  group: GroupState | undefined;
  /** A standard name, or `'buffer'`. */
  encoding: string;
  check: boolean;
  keep?: KeepSizes | undefined;
  onStart?: RunOptions['onStart'];
  channel?: ChannelPlan | undefined;
  restoreTerminal?: boolean;
  /** The index of this launch's stage, if it is part of a pipeline. */
  stage: number | undefined;
}

/** The arguments that a caller passed, not yet validated. */
export interface Call {
  file: unknown;
  args: unknown;
  options: unknown;
  stage?: number;
  diverted?: Diverted | undefined;
}

/** Sorts out `(file, args?, options?)`, where `args` may be left out. */
export function toCall(file: unknown, second: unknown, third: unknown): Call {
  if (second === undefined || Array.isArray(second))
    return { file, args: second ?? [], options: third === undefined ? {} : third };
  if (third !== undefined || typeof second !== 'object' || second === null || Symbol.iterator in second)
    throw invalid('args', 'an array', second);
  return { file, args: [], options: second };
}

export function checkPermission(): void {
  const { permission } = process as { permission?: { has(scope: string): boolean } };
  if (permission === undefined || permission.has('child')) return;
  const message = 'Access to child processes has been restricted; use --allow-child-process to permit it';
  throw Object.assign(new Error(message), { code: 'ERR_ACCESS_DENIED', permission: 'ChildProcess' });
}

export function toInvocation(
  call: Call,
  options: RunOptions = checkRecord(call.options, 'options'),
): Invocation {
  const { shell } = options;
  const args = checkArguments(call.args);
  if (shell === undefined || shell === false) return { file: checkPath(call.file, 'file'), args };
  return throughShell(shell, checkText(call.file, 'file', 'a script, as a string or a Uint8Array'), args);
}

export function planLaunch(call: Call, mode: Mode): Plan {
  checkPermission();
  const options = checkOptionNames(call.options, mode !== 'spawn');
  let invocation: Invocation | undefined;
  try {
    invocation = toInvocation(call, options);
    return buildPlan(invocation, options, call, mode);
  } catch (thrown) {
    if (!isNativeError(thrown)) throw thrown;
    throw new SpawnError(thrown, invocation ? formatCommand(invocation) : String(call.file), call.stage);
  }
}

function buildPlan(
  invocation: Invocation,
  options: RunOptions,

  call: Call,
  mode: Mode,
): Plan {
  const { argv0, timeout, signal, maxBuffer, drain, encoding, check } = options;
  const cwd = options.cwd === undefined ? undefined : checkPath(options.cwd, 'options.cwd');
  const attributes = hasAny(options, ATTRIBUTE_OPTIONS) ? planAttributes(options, invocation) : NO_ATTRIBUTES;
  const stdio = planStreams(options, mode, attributes, call.diverted);
  const channel = planChannel(options, stdio, attributes.listeners.length);
  const env: NativeText[] = [];
  const overReal =
    (cwd === undefined &&
      options.chroot === undefined &&
      !hasAny(options, ENVIRONMENT_OPTIONS) &&
      processEnvIsReal()) ||
    planEnvironment(options, invocation, cwd, attributes, channel).writeTo(env);
  const name = argv0 === undefined ? invocation.file : checkText(argv0, 'options.argv0');
  const request: LaunchRequest = {
    flags: attributes.flags | (overReal ? LaunchFlag.inheritEnv : 0),
    file: invocation.file,
    argv: [name, ...invocation.args],
    cwd,
    env,
    stdio: stdio.list,
    timeout:
      (timeout === undefined ? 0 : checkNumber(timeout, 'options.timeout', 0)) || Number.POSITIVE_INFINITY,
    drain: drain === undefined ? DEFAULT_DRAIN_MS : checkNumber(drain, 'options.drain', 0),
    maxBuffer: maxBuffer === undefined ? DEFAULT_MAX_BUFFER : checkNumber(maxBuffer, 'options.maxBuffer', 0),
    extras: stdio.extras ? { ...attributes.extras, ...stdio.extras } : attributes.extras,
  };
  const keep = checkKeep(options);
  const idleTimeout = checkIdleTimeout(options, stdio, call.stage !== undefined);
  if (keep)
    request.extras = {
      ...request.extras,
      keep: { head: Math.max(keep.head, LONGEST_MARK), tail: keep.tail },
    };
  if (idleTimeout > 0) request.extras = { ...request.extras, idleTimeout };
  if (stdio.onLine && call.stage === undefined && !stdio.outputs.some(({ onLine }) => onLine))
    throw nothingToWatch('options.onLine');
  return {
    request,
    keep,
    channel,
    restoreTerminal: checkBoolean(options.restoreTerminal, 'options.restoreTerminal'),
    onStart: checkCallback(options.onStart, 'options.onStart'),
    stdio,
    invocation,
    signal: signal === undefined ? signal : checkAbortSignal(signal, 'options.signal'),
    group: attributes.group,
    encoding:
      encoding === undefined
        ? 'utf-8'
        : encoding === 'buffer'
          ? encoding
          : checkEncoding(encoding, 'options.encoding'),
    check: check === undefined || checkBoolean(check, 'options.check'),
    stage: call.stage,
  };
}

function planEnvironment(
  options: RunOptions,
  invocation: Invocation,
  cwd: NativeText | undefined,
  { terminal, listeners }: Attributes,
  channel: ChannelPlan | undefined,
): EnvironmentEdits {
  const inherit = checkBoolean(options.inheritEnv, 'options.inheritEnv', true);
  const edits = new EnvironmentEdits(inherit);
  const inNewRoot = options.chroot !== undefined;
  // The inherited PWD names our directory and not the child's, and programs such as make trust it.
  if (inherit && !isWindows && (cwd !== undefined || inNewRoot))
    edits.set('PWD', pwdOf(cwd ?? '/', inNewRoot));
  if (terminal) {
    // The inherited COLUMNS and LINES describe our own terminal, and would override the size of the child's terminal.
    edits.set('COLUMNS', null);
    edits.set('LINES', null);
    edits.set('TERM', 'xterm-256color');
  }
  if (options.env !== undefined) edits.addOption(options.env);
  if (terminal?.term !== undefined) edits.set('TERM', terminal.term);
  if (checkBoolean(options.preferLocal, 'options.preferLocal')) edits.addLocalBinaries(cwd);
  for (const [name, value] of invocation.variables ?? []) edits.set(name, value);
  if (listeners.length > 0) {
    edits.set('LISTEN_FDS', String(listeners.length));
    edits.set('LISTEN_FDNAMES', listeners.map(({ name }) => name).join(':'));
    edits.set('LISTEN_PID', null);
    edits.set('LISTEN_PIDFDID', null);
  }
  if (channel) {
    edits.set('NODE_CHANNEL_FD', String(channel.target));
    edits.set('NODE_CHANNEL_SERIALIZATION_MODE', channel.serialization);
  }
  return edits;
}
