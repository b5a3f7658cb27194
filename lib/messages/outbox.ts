import type { NativeError } from '../binding/protocol.js';
import type { Waiter } from '../execution/waiting.js';
import type { InputPipe } from '../streams/input-pipe.js';
import { Queue } from '../support/queue.js';

/** Messages that have had to wait share a write, up to about this size. */
const BATCH_BYTES = 64 * 1024;

const SENT = Promise.resolve();

interface Outgoing extends Waiter<void> {
  bytes: Buffer;
}

/** Serialized messages on their way to a child, in order. */
export class Outbox {
  readonly #pipe: InputPipe;
  readonly #toError: (failure: NativeError) => Error;
  readonly #waiting = new Queue<Outgoing>();
  readonly #writing: Waiter<void>[] = [];
  /** How the latest write ended. */
  #failure: NativeError | null = null;
  #flushing = false;
  #onEmpty: (() => void) | undefined;

  constructor(pipe: InputPipe, toError: (failure: NativeError) => Error) {
    this.#pipe = pipe;
    this.#toError = toError;
  }

  /** Resolves once the system has taken the bytes. */
  send(bytes: Buffer): Promise<void> {
    if (this.#pipe.busy)
      return new Promise((resolve, reject) => this.#waiting.push({ bytes, resolve, reject }));
    this.#pipe.write(bytes, this.#onWritten);
    if (this.#pipe.busy) return new Promise((resolve, reject) => this.#writing.push({ resolve, reject }));
    return this.#failure ? Promise.reject(this.#toError(this.#failure)) : SENT;
  }

  whenEmpty(action: () => void): void {
    this.#onEmpty = action;
    this.#flush();
  }

  /** The pipe has been closed, so what has not been written never will be. */
  abandon(makeError: () => Error): void {
    this.#onEmpty = undefined;
    const unsent = this.#writing.splice(0);
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) unsent.push(next);
    if (unsent.length === 0) return;
    const error = makeError();
    for (const { reject } of unsent) reject(error);
  }

  readonly #onWritten = (failure: NativeError | null): void => {
    this.#failure = failure;
    if (this.#writing.length === 0) return;
    const error = failure && this.#toError(failure);
    for (const { resolve, reject } of this.#writing.splice(0)) {
      if (error) reject(error);
      else resolve();
    }
    if (!this.#flushing) this.#flush();
  };

  #flush(): void {
    this.#flushing = true;
    while (this.#writing.length === 0 && this.#waiting.length > 0) {
      const pieces: Buffer[] = [];
      for (let size = 0; size < BATCH_BYTES && this.#waiting.length > 0; ) {
        const next = this.#waiting.shift() as Outgoing;
        this.#writing.push(next);
        pieces.push(next.bytes);
        size += next.bytes.length;
      }
      this.#pipe.write(pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces), this.#onWritten);
    }
    this.#flushing = false;
    if (this.#writing.length > 0) return;
    const action = this.#onEmpty;
    this.#onEmpty = undefined;
    action?.();
  }
}
