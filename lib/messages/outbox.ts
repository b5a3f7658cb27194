import type { NativeError } from '../binding/protocol.js';
import type { Waiter } from '../execution/waiting.js';
import type { InputPipe } from '../streams/input-pipe.js';
import { Queue } from '../support/queue.js';

/** Messages that have had to wait share a write, up to about this size. */
const BATCH_BYTES = 64 * 1024;

interface Outgoing extends Waiter<void> {
  bytes: Buffer;
}

/** Serialized messages on their way to a child, in order. */
export class Outbox {
  readonly #pipe: InputPipe;
  readonly #toError: (failure: NativeError) => Error;
  readonly #waiting = new Queue<Outgoing>();
  #writing: Outgoing[] = [];
  #onEmpty: (() => void) | undefined;

  constructor(pipe: InputPipe, toError: (failure: NativeError) => Error) {
    this.#pipe = pipe;
    this.#toError = toError;
  }

  /** Resolves once the system has taken the bytes. */
  send(bytes: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ bytes, resolve, reject });
      this.#write();
    });
  }

  whenEmpty(action: () => void): void {
    this.#onEmpty = action;
    this.#write();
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

  #write(): void {
    while (this.#writing.length === 0 && this.#waiting.length > 0) {
      const batch = this.#writing;
      for (let size = 0; size < BATCH_BYTES && this.#waiting.length > 0; ) {
        const next = this.#waiting.shift() as Outgoing;
        batch.push(next);
        size += next.bytes.length;
      }
      let waited = false;
      const bytes =
        batch.length === 1 ? (batch[0] as Outgoing).bytes : Buffer.concat(batch.map((each) => each.bytes));
      this.#pipe.write(bytes, (failure) => {
        this.#settle(failure);
        if (waited) this.#write();
      });
      waited = true;
    }
    if (this.#writing.length > 0) return;
    const action = this.#onEmpty;
    this.#onEmpty = undefined;
    action?.();
  }

  #settle(failure: NativeError | null): void {
    const written = this.#writing;
    const error = failure && this.#toError(failure);
    this.#writing = [];
    for (const { resolve, reject } of written) {
      if (error) reject(error);
      else resolve();
    }
  }
}
