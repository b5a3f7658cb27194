import { channel } from 'node:diagnostics_channel';
import { debuglog } from 'node:util';
import type { SpawnError } from '../errors/spawn-error.js';
import { printable } from '../support/printable.js';
import type { ExitStatus } from '../types/status.js';

/** Published on the diagnostics channel `procward:start`. */
export interface StartMessage {
  pid: number;
  command: string;
}

/** Published on `procward:error` when a launch fails. */
export interface ErrorMessage {
  command: string;
  error: SpawnError;
}

/** Published on `procward:exit`. */
export interface ExitMessage extends StartMessage {
  status: ExitStatus;
}

const starts = channel('procward:start');
const errors = channel('procward:error');
const exits = channel('procward:exit');
const trace = debuglog('procward');

/** While nobody listens, a launch need not report its start. */
export function isObserved(): boolean {
  return starts.hasSubscribers || exits.hasSubscribers || errors.hasSubscribers || trace.enabled;
}

export function reportStart(message: StartMessage): void {
  starts.publish(message);
  trace('start %d: %s', message.pid, printable(message.command));
}

export function reportError(error: SpawnError): void {
  errors.publish({ command: error.command, error } satisfies ErrorMessage);
  trace('error: %s', error.message);
}

export function reportExit(message: ExitMessage): void {
  exits.publish(message);
  const { code, signal, durationMs } = message.status;
  trace('exit %d: %s after %s ms', message.pid, signal ?? `code ${code}`, durationMs.toFixed(1));
}
