import type { Writable } from 'node:stream';
import { PipeMode, StdioKind, TerminalTarget } from '../binding/protocol.js';
import { checkRecord, contradiction, invalid, refusal } from '../checks/values.js';
import { HIGHEST_DESCRIPTOR } from '../streams/descriptor-owners.js';
import type { Tap } from '../streams/forward.js';
import { toBytes } from '../streams/input.js';
import type { RunOptions } from '../types/options.js';
import type { Attributes } from './attributes.js';
import type { PassedSocket } from './listen-fds.js';
import { type Mode, StdioPlan } from './stdio-plan.js';
import type { TerminalSettings } from './terminal.js';

/** `lines()` takes one output for itself. */
export interface Diversion {
  from: 'stdout' | 'stderr';
  stream: Writable;
}

/** Turns the options that concern descriptors into one plan. */
export function planStreams(
  options: RunOptions,
  mode: Mode,
  attributes: Attributes,
  diversion: Diversion | undefined,
): StdioPlan {
  const { terminal, listeners } = attributes;
  const { stdout, stderr, onStderr, fds } = options;
  const plan = new StdioPlan(mode, attributes.detached);
  const unpiped = attributes.detached ? 'ignore' : 'inherit';
  const fallback = mode === 'spawn' ? unpiped : 'pipe';
  if (terminal) {
    planTerminal(plan, options, diversion, terminal);
  } else {
    planInput(plan, options, mode === 'spawn' ? unpiped : 'ignore');
    planOutput(plan, 1, stdout === undefined ? fallback : stdout, options.onStdout, diversion);
  }
  if (terminal && stderr === undefined && onStderr === undefined && diversion?.from !== 'stderr') {
    plan.add(2, StdioKind.terminal);
  } else {
    planOutput(plan, 2, stderr === undefined ? fallback : stderr, onStderr, diversion);
  }
  for (let i = 0; i < listeners.length; i++)
    plan.add(3 + i, StdioKind.descriptor, 0, (listeners[i] as PassedSocket).descriptor);
  if (fds !== undefined) planExtras(plan, fds, listeners.length);
  return plan;
}

function checkTaps(tap: unknown, name: string): Tap[] {
  if (tap !== undefined && typeof tap !== 'function') throw invalid(name, 'a function', tap);
  return tap ? [tap as Tap] : [];
}

function planInput(plan: StdioPlan, { stdin, input }: RunOptions, fallback: string): void {
  const { mode } = plan;
  if (input === undefined && (stdin !== 'pipe' || mode === 'spawn')) {
    plan.addOption(0, stdin === undefined ? fallback : stdin, 'options.stdin');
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
  value: unknown,
  tap: unknown,
  diversion: Diversion | undefined,
): void {
  const name = target === 1 ? 'options.stdout' : 'options.stderr';
  const tapName = target === 1 ? 'options.onStdout' : 'options.onStderr';
  const sink = diversion?.from === (target === 1 ? 'stdout' : 'stderr') ? diversion.stream : undefined;
  if (value === 'pipe')
    plan.add(
      target,
      StdioKind.pipeOut,
      plan.planOutput(target, !sink, checkTaps(tap, tapName), sink ? [sink] : []),
    );
  else if (tap !== undefined)
    throw contradiction(tapName, name, 'output that is redirected does not pass through this process');
  else if (sink)
    throw contradiction('lines()', name, 'output that is redirected does not pass through this process');
  else plan.addOption(target, value, name);
}

function planTerminal(
  plan: StdioPlan,
  options: RunOptions,
  diversion: Diversion | undefined,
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
  const sink = diversion?.from === 'stdout' ? diversion.stream : undefined;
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
  // Keys that are whole numbers come in ascending order.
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
