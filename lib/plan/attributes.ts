import { type LaunchExtras, LaunchFlag } from '../binding/protocol.js';
import { checkStopSteps } from '../checks/signals.js';
import { checkBoolean, contradiction, invalid, refusal } from '../checks/values.js';
import { type GroupState, groupStateOf } from '../execution/group-state.js';
import type { Invocation } from '../shell/invocation.js';
import { isWindows } from '../support/platform.js';
import type { RunOptions } from '../types/options.js';
import type { PassedSocket } from './listen-fds.js';
import { checkListenFds } from './listen-fds.js';
import { checkPosixAttributes } from './posix-attributes.js';
import { checkPty, type TerminalSettings } from './terminal.js';
import { checkWindowsOptions } from './windows-attributes.js';

/** Where and as whom a child runs, and how it is stopped. Most launches set none of these options. */
export interface Attributes {
  flags: number;
  detached: boolean;
  terminal: TerminalSettings | undefined;
  listeners: readonly PassedSocket[];
  group: GroupState | undefined;
  extras: LaunchExtras | undefined;
}

export const NO_ATTRIBUTES: Attributes = {
  flags: 0,
  detached: false,
  terminal: undefined,
  listeners: [],
  group: undefined,
  extras: undefined,
};

export function planAttributes(options: RunOptions, invocation: Invocation): Attributes {
  const detached = checkBoolean(options.detached, 'options.detached');
  const terminal = checkPty(options.pty);
  const listeners = checkListenFds(options.listenFds);
  const group = checkGroup(options.group);
  const inGroup = options.group === true || group?.diesWithParent === true;
  const stop = checkStopSteps(options.stop, 'options.stop') ?? group?.steps;
  const posix = checkPosixAttributes(options, listeners.length > 0);
  const windows = checkWindowsOptions(
    invocation.verbatim ? { ...options, windows: { ...options.windows, verbatimArguments: true } } : options,
  );
  if (options.newSession === false && (detached || terminal)) {
    throw contradiction(
      'options.newSession',
      detached ? 'options.detached' : 'options.pty',
      'that needs a session of its own',
    );
  }
  const extras: LaunchExtras = {};
  if (stop) extras.stop = stop;
  if (posix) extras.posix = posix;
  if (windows && isWindows) extras.windows = windows;
  if (group) extras.group = group.id;
  const flags =
    (detached ? LaunchFlag.detached : 0) |
    (checkBoolean(options.dieWithParent, 'options.dieWithParent', inGroup) ? LaunchFlag.dieWithParent : 0) |
    (options.group === true ? LaunchFlag.privateGroup : 0);
  return { flags, detached, terminal, listeners, group, extras };
}

function checkGroup(value: unknown): GroupState | undefined {
  if (value === undefined || typeof value === 'boolean') return undefined;
  const group = groupStateOf(value);
  if (!group) throw invalid('options.group', 'a Group, true or false', value);
  if (group.disposed)
    throw refusal('options.group has been disposed, and takes no new members', 'ERR_INVALID_STATE');
  return group;
}
