import { TERMINAL_INPUT, WINDOW } from '../binding/protocol.js';
import { session } from '../binding/session.js';
import type { Execution } from '../execution/execution.js';
import { isWindows } from '../support/platform.js';

const LINE_ENDS = [0x0a, 0x0d];

/** The writing side of a pipe to a child. It counts what is on its way, so that a writer can hold back. */
export class Outlet {
  readonly #execution: Execution;
  readonly #target: number;
  #backlog = 0;
  #atLineStart = true;

  constructor(execution: Execution, target: number) {
    this.#execution = execution;
    this.#target = target;
  }

  get hasRoom(): boolean {
    return this.#backlog < WINDOW;
  }

  get isFlushed(): boolean {
    return this.#backlog === 0;
  }

  write(bytes: Uint8Array): void {
    if (bytes.length === 0 || this.#execution.released) return;
    session().write(this.#execution.id, this.#target, bytes);
    this.#backlog += bytes.length;
    this.#atLineStart = LINE_ENDS.includes(bytes[bytes.length - 1] as number);
  }

  acknowledge(length: number): void {
    this.#backlog -= length;
  }

  /** The child sees the end of its input once it has read all that was written. */
  end(): void {
    if (this.#execution.released) return;
    if (this.#target === TERMINAL_INPUT) this.write(Buffer.from(this.#endOfFileKeys()));
    else session().endWriting(this.#execution.id, this.#target);
  }

  // A terminal cannot be half closed, so we type what a person would. The keys only count at the start of a line.
  #endOfFileKeys(): string {
    if (isWindows) return this.#atLineStart ? '\x1a\r' : '\r\x1a\r';
    return this.#atLineStart ? '\x04' : '\x04\x04';
  }
}
