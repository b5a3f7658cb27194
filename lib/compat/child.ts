import { constants } from 'node:os';
import { Signal, When } from '../binding/protocol.js';
import { ChildExecution, isNativeError, session } from '../bundle.js';
import { isWindows } from '../support/platform.js';
import type { ExitStatus } from '../types/status.js';
import { uvError } from './bindings.js';
import { Unserved } from './plan.js';

/** A launch that is signalled, and whose end is told, in Node's terms. */
export class NodeChild extends ChildExecution {
  /** Windows has no signals, so Node reports the one that it was asked to send. */
  #terminatedBy: string | undefined;

  /** Each version of Node has its own way to report a failure, so it gets to meet the same one itself. */
  startOrDecline(): void {
    this.begin(When.now);
    if (this.refusal) throw new Unserved(this.refusal.message);
  }

  /** Returns 0 or libuv's error. For Node a child takes signals until its end has been reported. */
  kill(signal: number): number {
    if (this.released) return 0;
    try {
      const terminates = isWindows && signal !== 0;
      const sent = session().signal(this.id, terminates ? Signal.kill : signal, false);
      if (sent && terminates) this.#terminatedBy = windowsSignalName(signal);
      return sent || !isWindows ? 0 : uvError('ESRCH');
    } catch (thrown) {
      if (!isNativeError(thrown)) throw thrown;
      return uvError(thrown.code);
    }
  }

  outcome({ code, signal }: ExitStatus): [code: number | null, signal: string | null] {
    return this.#terminatedBy ? [null, this.#terminatedBy] : [code, signal];
  }
}

function windowsSignalName(signal: number): string {
  const names = ['SIGINT', 'SIGQUIT', 'SIGTERM'] as const;
  return names.find((name) => constants.signals[name] === signal) ?? 'SIGKILL';
}
