import type { Writable } from 'node:stream';
import { PipeMode, StdioKind, TerminalTarget } from '../binding/protocol.js';
import { checkChoice, checkRecord, contradiction, refusal } from '../checks/values.js';
import { HIGHEST_DESCRIPTOR } from '../streams/descriptor-owners.js';
import type { Tap } from '../streams/forward.js';
import { toBytes } from '../streams/input.js';
import type { LineOrigin } from '../text/line-options.js';
import type { RunOptions } from '../types/options.js';
import type { Attributes } from './attributes.js';
import { checkDestinations, checkListedFiles } from './destinations.js';
import type { PassedSocket } from './listen-fds.js';
import { checkCallback } from './output-options.js';
import { type Mode, StdioPlan } from './stdio-plan.js';
import type { TerminalSettings } from './terminal.js';

/** Describes the outputs that `lines()` diverts into its own streams. */
export interface Diversion {
  from: LineOrigin;
  /** Returns the stream for one output of one stage. The same arguments always give the same stream. */
  streamFor(target: number, stage: number): Writable;
}

/** The streams that a launch's outputs are diverted to. If `required`, redirecting such an output is an error. */
export interface Diverted {
  required: boolean;
  stdout: (() => Writable) | undefined;
  stderr: (() => Writable) | undefined;
}

export function divert(diversion: Diversion | undefined, stage = 0, last = true): Diverted | undefined {
  if (!diversion) return undefined;
  const { from } = diversion;
  return {
    required: from !== 'all',
    stdout: last && from !== 'stderr' ? () => diversion.streamFor(1, stage) : undefined,
    stderr: from !== 'stdout' ? () => diversion.streamFor(2, stage) : undefined,
  };
}

const isPiped = (value: unknown): boolean =>
  value === 'pipe' || (Array.isArray(value) && value.includes('pipe'));

function checkStdio({ stdio, pty }: RunOptions): string | undefined {
  if (stdio === undefined) return undefined;
  if (Array.isArray(stdio))
    throw refusal(
      'options.stdio is one word for all three streams; for a list, use stdin, stdout, stderr and fds',
    );
  if (pty)
    throw contradiction('options.pty', 'options.stdio', "the terminal is the child's stdin and stdout");
  return checkChoice(stdio, 'options.stdio', ['inherit', 'ignore', 'pipe']);
}

/** Turns the options that concern descriptors into one plan. */
export function planStreams(
  options: RunOptions,
  mode: Mode,
  attributes: Attributes,
  diverted: Diverted | undefined,
): StdioPlan {
  const { terminal, listeners } = attributes;
  const { stdout, stderr, onStderr, onLine, fds } = options;
  const plan = new StdioPlan(mode, attributes.detached);
  const all = checkStdio(options);
  const unpiped = attributes.detached ? 'ignore' : 'inherit';
  // If `spawn` gets `onLine` but no output is piped, pipe the outputs that have not been redirected.
  const wantsPipes = mode !== 'spawn' || (onLine !== undefined && !isPiped(stdout) && !isPiped(stderr));
  const fallback = all ?? (wantsPipes ? 'pipe' : unpiped);
  plan.onLine = checkCallback(onLine, 'options.onLine');
  if (terminal) {
    planTerminal(plan, options, diverted, terminal);
  } else {
    planInput(plan, options, all ?? (mode === 'spawn' ? unpiped : 'ignore'));
    planOutput(plan, 1, stdout === undefined ? fallback : stdout, options.onStdout, diverted);
  }
  if (
    terminal &&
    stderr === undefined &&
    onStderr === undefined &&
    !(diverted?.stderr && diverted.required)
  ) {
    plan.add(2, StdioKind.terminal);
  } else {
    planOutput(plan, 2, stderr === undefined ? fallback : stderr, onStderr, diverted);
  }
  if (Array.isArray(stdout) || Array.isArray(stderr)) checkListedFiles(options);
  for (let i = 0; i < listeners.length; i++)
    plan.add(3 + i, StdioKind.descriptor, 0, (listeners[i] as PassedSocket).descriptor);
  if (fds !== undefined) planExtras(plan, fds, listeners.length);
  return plan;
}

function checkTaps(tap: unknown, name: string): Tap[] {
  return checkCallback(tap, name) ? [tap as Tap] : [];
}

function planInput(plan: StdioPlan, { stdin, input }: RunOptions, fallback: string): void {
  const { mode } = plan;
  const chosen = stdin === undefined ? fallback : stdin;
  if (input === undefined && (chosen !== 'pipe' || mode === 'spawn')) {
    plan.addOption(0, chosen, 'options.stdin');
    return;
  }
  if (stdin !== undefined && stdin !== 'pipe')
    throw contradiction('options.input', 'options.stdin', 'each says what the child reads');
  const bytes = toBytes(input === undefined ? '' : input);
  if (bytes) {
    plan.extras = { input: bytes };
    plan.add(0, StdioKind.pipeIn, PipeMode.write);
  } else {
    plan.addFeed(0, input, 'options.input');
  }
}

function planOutput(
  plan: StdioPlan,
  target: 1 | 2,
  given: unknown,
  tap: unknown,
  diverted: Diverted | undefined,
): void {
  const name = target === 1 ? 'options.stdout' : 'options.stderr';
  const tapName = target === 1 ? 'options.onStdout' : 'options.onStderr';
  const lines = target === 1 ? diverted?.stdout : diverted?.stderr;
  const value = Array.isArray(given) && given.length === 1 && !Array.isArray(given[0]) ? given[0] : given;
  if (value === 'pipe' || Array.isArray(value)) {
    const list =
      value === 'pipe' ? undefined : checkDestinations(target, value, name, plan.mode === 'runSync');
    const sinks = [...(list?.destinations ?? []), ...(lines ? [lines()] : [])];
    const piped = (list?.piped ?? true) && !lines;
    plan.add(target, StdioKind.pipeOut, plan.planOutput(target, piped, checkTaps(tap, tapName), sinks));
  } else if (tap !== undefined || (lines && diverted?.required)) {
    throw contradiction(
      tap === undefined ? 'lines()' : tapName,
      name,
      'output that is redirected does not pass through this process',
    );
  } else {
    plan.addOption(target, value, name);
  }
}

function planTerminal(
  plan: StdioPlan,
  options: RunOptions,
  diverted: Diverted | undefined,
  { columns, rows }: TerminalSettings,
): void {
  for (const name of ['stdin', 'stdout'] as const) {
    if (options[name] !== undefined)
      throw contradiction('options.pty', `options.${name}`, `the terminal is the child's ${name}`);
  }
  const { input = '' } = options;
  if (plan.mode !== 'spawn') {
    const bytes = toBytes(input);
    plan.addFeed(TerminalTarget.input, bytes ? [Buffer.from(bytes)] : input, 'options.input');
  } else if (options.input !== undefined) {
    throw contradiction('options.pty', 'options.input', 'with spawn, write to child.pty');
  }
  const sink = diverted?.stdout?.();
  const mode = plan.planOutput(
    TerminalTarget.output,
    !sink,
    checkTaps(options.onStdout, 'options.onStdout'),
    sink ? [sink] : [],
  );
  plan.extras = { terminal: { columns, rows, mode } };
  plan.add(0, StdioKind.terminal);
  plan.add(1, StdioKind.terminal);
}

function planExtras(plan: StdioPlan, fds: unknown, listeners: number): void {
  // Object.entries() lists integer keys in ascending order, which is the order that `StdioPlan` needs.
  for (const [key, value] of Object.entries(checkRecord(fds, 'options.fds'))) {
    const target = Number(key);
    if (!/^[1-9]\d*$/.test(key) || target < 3 || target > HIGHEST_DESCRIPTOR) {
      throw refusal(
        `options.fds has the key ${JSON.stringify(key)}; its keys are descriptors from 3 to ${HIGHEST_DESCRIPTOR}, and 0 to 2 are stdin, stdout and stderr`,
      );
    }
    if (value === undefined) continue;
    if (target < 3 + listeners)
      throw contradiction(
        `options.fds[${key}]`,
        'options.listenFds',
        'the sockets take the descriptors from 3 up',
      );
    plan.addOption(target, value, `options.fds[${key}]`);
  }
}
