import type { Duplex, Readable, Writable } from 'node:stream';
import {
  ChannelMode,
  type NativeError,
  TERMINAL_INPUT,
  TERMINAL_OUTPUT,
  WINDOW,
} from '../binding/protocol.js';
import { session } from '../binding/session.js';
import { callSystem, systemError } from '../errors/system-error.js';
import type { Execution } from '../execution/execution.js';
import { isWindows } from '../support/platform.js';
import { Outlet } from './outlet.js';

type Callback = (error?: Error | null) => void;

/** More than a pipe can hold. */
const READ_AHEAD = 2 * 1024 * 1024;

const ports = new WeakMap<object, Port>();

export function portOf(stream: object): Port | undefined {
  return ports.get(stream);
}

/** One of a child's pipes as a Node stream. The native side does the reading and writing. */
export class Port {
  readonly stream: Readable | Writable | Duplex;
  readonly #execution: Execution;
  readonly #readTarget: number | undefined;
  readonly #writeTarget: number | undefined;
  readonly #outlet: Outlet;
  #credit = 0;
  #hungry = false;
  #reading: boolean;
  #writing: boolean;
  #touched = false;
  #lent = false;
  #exited = false;
  #open = true;
  #waiting: { callback: Callback; ready(): boolean } | undefined;

  constructor(execution: Execution, target: number, mode: number) {
    const streams = require('node:stream') as typeof import('node:stream');
    const terminal = target === TERMINAL_OUTPUT;
    this.#execution = execution;
    this.#reading = (mode & ChannelMode.stream) !== 0;
    this.#writing = terminal || (mode & ChannelMode.write) !== 0;
    this.#readTarget = this.#reading ? target : undefined;
    this.#writeTarget = terminal ? TERMINAL_INPUT : this.#writing ? target : undefined;
    this.#outlet = new Outlet(execution, this.#writeTarget ?? target);
    const Stream = this.#reading ? (this.#writing ? streams.Duplex : streams.Readable) : streams.Writable;
    this.stream = new (Stream as typeof Duplex)({
      read: () => this.#read(),
      writev: (chunks, callback) =>
        this.#write(
          chunks.map(({ chunk }) => chunk),
          callback,
        ),
      final: (callback) => this.#final(callback),
      destroy: (error, callback) => {
        this.#close();
        this.#release(error ?? brokenPipe());
        callback(error);
      },
    });
    // Writing to a child that has gone is an error for whoever listens, and never a crash.
    if (this.#writing) this.stream.on('error', () => {});
    ports.set(this.stream, this);
    execution.countOpenStream(1);
    execution.listen(target, {
      onChunk: (bytes) => this.#onChunk(bytes),
      onEnd: (error) => this.#onEnd(error),
      onExit: () => this.#onExit(),
    });
    if (this.#writeTarget !== undefined)
      execution.listen(this.#writeTarget, { onWritten: (length, error) => this.#onWritten(length, error) });
    // On macOS a child cannot exit while its terminal holds output.
    if (terminal) this.#grant(WINDOW);
  }

  /** For another child to use directly, which is only right while no byte has passed through us. */
  untouchedDescriptor(): number | undefined {
    // On Windows our end is overlapped, which a child cannot use.
    if (isWindows || this.#touched || !this.#open || this.#readTarget === TERMINAL_OUTPUT) return undefined;
    return this.#execution.descriptors[this.#readTarget ?? (this.#writeTarget as number)];
  }

  lend(): void {
    this.#lent = true;
  }

  takeBack(): void {
    this.#lent = false;
    if (this.#exited) this.#onExit();
    if (this.#hungry) this.#grant(WINDOW);
  }

  /** The other child has it now. Our copy would keep the pipe from ever closing. */
  giveAway(): void {
    this.stream.destroy();
  }

  #grant(credit: number): void {
    if (!this.#reading || this.#lent || this.#credit > credit / 2) return;
    this.#touched = true;
    session().grant(this.#execution.id, this.#readTarget as number, credit - this.#credit);
    this.#credit = credit;
  }

  #setHungry(hungry: boolean): void {
    if (hungry !== this.#hungry) this.#execution.countHungryStream(hungry ? 1 : -1);
    this.#hungry = hungry;
  }

  #read(): void {
    this.#setHungry(this.#reading);
    this.#grant(WINDOW);
  }

  #onChunk(bytes: Buffer): void {
    if (!this.#reading) return;
    this.#credit -= bytes.length;
    this.#setHungry(false);
    (this.stream as Readable).push(bytes);
  }

  #onEnd(error: NativeError | null): void {
    if (!this.#reading) return;
    this.#reading = false;
    if (error) this.stream.destroy(systemError(error, `read from process ${this.#execution.pid}`));
    else (this.stream as Readable).push(null);
    this.#setHungry(false);
    if (!this.#writing || this.#exited) this.#close();
  }

  #write(chunks: Buffer[], callback: Callback): void {
    this.#touched = true;
    // A duplex stream may still hold the child's last output, which an error would throw away.
    if (!this.#writing) {
      callback(this.#readTarget === undefined ? brokenPipe() : null);
      return;
    }
    try {
      callSystem('write to the child', () =>
        this.#outlet.write(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)),
      );
    } catch (error) {
      callback(error as Error);
      return;
    }
    this.#await(callback, () => this.#outlet.hasRoom);
  }

  #final(callback: Callback): void {
    this.#touched = true;
    if (this.#writing) this.#outlet.end();
    this.#await(callback, () => this.#outlet.isFlushed || !this.#writing);
  }

  #await(callback: Callback, ready: () => boolean): void {
    if (ready()) callback();
    else this.#waiting = { callback, ready };
  }

  #release(error?: Error): void {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    waiting?.callback(error);
  }

  #onWritten(length: number, error: NativeError | null): void {
    this.#outlet.acknowledge(length);
    if (error && error.code !== 'EPIPE')
      this.stream.destroy(systemError(error, `write to process ${this.#execution.pid}`));
    else if (error) this.#stopWriting(systemError(error, `write to process ${this.#execution.pid}`));
    else if (this.#waiting?.ready()) this.#release();
  }

  #stopWriting(error?: Error): void {
    if (!this.#writing) return;
    this.#writing = false;
    if (this.#readTarget === undefined) {
      this.stream.destroy(error);
      return;
    }
    if (!this.#execution.released) session().endWriting(this.#execution.id, this.#writeTarget as number);
    this.#release();
    if (!this.#reading) this.#close();
  }

  // What is left in the pipe is fetched now, so that it stays readable and the descriptor can be closed even if
  // nobody ever reads it.
  #onExit(): void {
    this.#exited = true;
    if (this.#lent) return;
    this.#stopWriting(this.#outlet.isFlushed ? undefined : brokenPipe());
    this.#grant(READ_AHEAD);
    if (this.#readTarget !== undefined && this.#writeTarget !== undefined) {
      const duplex = this.stream as Duplex;
      if (duplex.readableEnded) duplex.destroy();
      else duplex.once('end', () => duplex.destroy());
    }
  }

  #close(): void {
    if (!this.#open) return;
    this.#open = this.#reading = this.#writing = false;
    const { id } = this.#execution;
    if (this.#readTarget === TERMINAL_OUTPUT) session().closeTerminal(id);
    for (const target of new Set([this.#readTarget, this.#writeTarget]))
      if (target !== undefined) session().closeChannel(id, target);
    this.#setHungry(false);
    this.#execution.countOpenStream(-1);
  }
}

function brokenPipe(): Error {
  return systemError(
    { code: 'EPIPE', number: 0, syscall: 'write', step: 'write', path: '', reason: 'the pipe is closed' },
    'write to the child',
  );
}
