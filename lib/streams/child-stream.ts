import type { Duplex, Readable, Writable } from 'node:stream';
import { PipeMode, TerminalTarget } from '../binding/protocol.js';
import { session } from '../binding/session.js';
import { systemError } from '../errors/system-error.js';
import type { Execution } from '../execution/execution.js';
import { isWindows } from '../support/platform.js';
import type { Piece } from '../text/line-batch.js';
import type { WriteCallback } from './input-pipe.js';
import { InputPipe } from './input-pipe.js';
import type { OutputConsumer, OutputPipe } from './output-pipe.js';

type Callback = (error?: Error | null) => void;

/** How much is read after the exit without being asked for. It is more than a pipe can hold. */
const READ_AHEAD = 2 * 1024 * 1024;

/** A terminal holds only 4 KiB, so this much is read to let a child write what a pipe would take. */
const TERMINAL_READ_AHEAD = 256 * 1024;

/** How much of an output that goes to `onLine` is kept for a reader who comes late. */
const MOST_SET_ASIDE = 1024 * 1024;

/** How much may pile up unread while an observer needs the child to go on. */
const MOST_UNREAD = 256 * 1024 * 1024;

/** Sees a stream's content without consuming it. */
export interface StreamObserver {
  onPiece(piece: Piece): void;
  onEnd(error: Error | undefined): void;
}

const childStreams = new WeakMap<object, ChildStream>();

export function childStreamOf(stream: object): ChildStream | undefined {
  return childStreams.get(stream);
}

/** One of a child's pipes, sockets or terminals as a Node stream. */
export class ChildStream implements OutputConsumer {
  readonly stream: Readable | Writable | Duplex;
  readonly #execution: Execution;
  readonly #target: number;
  readonly #output: OutputPipe | undefined;
  readonly #input: InputPipe | undefined;
  readonly #observers = new Set<StreamObserver>();
  /** With `onLine`, until someone reads the stream: the latest output, which holds nobody back. */
  #setAside: Buffer[] | undefined;
  #setAsideBytes = 0;
  readonly #unsubscribe: (() => void) | undefined;
  #asked = false;
  #hungry = false;
  #writing: boolean;
  #written = false;
  #lent = false;
  #exited = false;
  #open = true;
  #pendingWrite: Callback | undefined;

  constructor(
    execution: Execution,
    target: number,
    mode: number,
    output: OutputPipe | undefined,
    optional: boolean,
  ) {
    const streams = require('node:stream') as typeof import('node:stream');
    const terminal = target === TerminalTarget.output;
    this.#execution = execution;
    this.#target = target;
    this.#output = output;
    if (optional) this.#setAside = [];
    this.#writing = terminal || (mode & PipeMode.write) !== 0;
    this.#input = this.#writing
      ? new InputPipe(execution, terminal ? TerminalTarget.input : target)
      : undefined;
    const Stream = output ? (this.#writing ? streams.Duplex : streams.Readable) : streams.Writable;
    this.stream = new (Stream as typeof Duplex)({
      read: () => this.#read(),
      write: (chunk, _encoding, callback) => this.#write(chunk, callback),
      writev: (chunks, callback) => this.#writeAll(chunks, callback),
      final: (callback) => this.#final(callback),
      destroy: (error, callback) => {
        this.#close();
        if (this.#pendingWrite) this.#finishWrite(error ?? brokenPipe());
        callback(error);
      },
    });
    // Writing to a child that has gone is an error for whoever listens, and never a crash.
    if (this.#writing) this.stream.on('error', () => {});
    childStreams.set(this.stream, this);
    execution.countOpenStream(1);
    execution.listen({ onExit: () => this.#onExit() });
    this.#unsubscribe = output?.subscribe(this);
    // On macOS a child cannot exit while its terminal holds output.
    if (terminal) output?.start();
  }

  /** For another child to use directly, which is only right while no byte has passed through us. */
  untouchedDescriptor(): number | undefined {
    // On Windows our end is overlapped, which a child cannot use.
    const touched = this.#written || this.#output?.touched || (this.stream as Writable).writableLength > 0;
    return isWindows || touched || !this.#open ? undefined : this.#execution.descriptors[this.#target];
  }

  /** Another child is being started with the descriptor. `giveAway` or `takeBack` follows. */
  lend(): void {
    this.#lent = true;
    if (this.#output) this.#output.lent = true;
  }

  takeBack(): void {
    this.#lent = false;
    if (this.#output) this.#output.lent = false;
    if (this.#hungry) this.#output?.start();
    if (!this.#exited) return;
    this.#output?.catchUp();
    this.#onExit();
  }

  /** The other child has the pipe now. Our copy would keep it from ever closing. */
  giveAway(receiver: Execution): void {
    const descriptor = this.untouchedDescriptor();
    if (descriptor !== undefined) receiver.widenPipe(descriptor);
    this.stream.destroy();
  }

  /** Shows the observer what a line reader has `taken` ahead, what is unread, and all that comes. Returns the way to stop. */
  observe(observer: StreamObserver, taken: readonly Piece[]): () => void {
    // Node has no documented way to look at a stream's buffer without taking from it.
    const { readableBuffer } = this.stream as unknown as { readableBuffer: Iterable<Piece | null> };
    for (const piece of [...taken, ...readableBuffer, ...(this.#setAside ?? [])])
      if (piece) observer.onPiece(piece);
    if (this.#output?.ended) observer.onEnd(this.stream.errored ?? undefined);
    else this.#observers.add(observer);
    this.#pace();
    return () => this.#observers.delete(observer) && this.#pace();
  }

  onChunk(bytes: Buffer): void {
    const stream = this.stream as Readable;
    if (this.#observers.size > 0) this.#showObservers(bytes);
    if (this.#setAside) {
      this.#setAside.push(bytes);
      this.#setAsideBytes += bytes.length;
      while (this.#setAsideBytes > MOST_SET_ASIDE) this.#setAsideBytes -= this.#setAside.shift()?.length ?? 0;
    } else if (!stream.push(bytes)) {
      this.#asked = false;
      this.#pace();
    }
  }

  onEnd(error: Error | undefined): void {
    this.#dismissObservers(error);
    if (error) this.stream.destroy(error);
    else if (!this.#setAside) (this.stream as Readable).push(null);
    this.#pace();
    if (!this.#writing || this.#exited) this.#close();
  }

  #showObservers(bytes: Buffer): void {
    for (const observer of [...this.#observers]) observer.onPiece(bytes);
    if ((this.stream as Readable).readableLength < MOST_UNREAD) return;
    const message = `Process ${this.#execution.pid} has written ${MOST_UNREAD} bytes that nobody reads; resume() the stream, or use onLine`;
    this.#dismissObservers(Object.assign(new RangeError(message), { code: 'ENOBUFS' }));
  }

  #dismissObservers(error: Error | undefined): void {
    const observers = [...this.#observers];
    this.#observers.clear();
    for (const observer of observers) observer.onEnd(error);
  }

  #read(): void {
    const setAside = this.#setAside;
    this.#setAside = undefined;
    if (this.#asked) return;
    this.#asked = true;
    if (setAside?.length) this.#asked = (this.stream as Readable).push(Buffer.concat(setAside));
    if (setAside && this.#output?.ended) (this.stream as Readable).push(null);
    this.#pace();
  }

  /** Decides whether the pipe is read, and whether waiting for it keeps the event loop alive. */
  #pace(): void {
    const output = this.#output as OutputPipe;
    const stream = this.stream as Readable;
    // A listener is a consumer at work, and may hold the child back even from an observer.
    const observed = this.#observers.size > 0 && stream.listenerCount('data') === 0;
    const hungry = (this.#asked || observed) && !output.ended && this.#open;
    if (hungry !== this.#hungry) this.#execution.countHungryStream(hungry ? 1 : -1);
    this.#hungry = hungry;
    if (!this.#open) return;
    // Reading ahead lets the descriptor be closed when descendants are done with it, even if nobody reads.
    const readAhead = this.#exited
      ? READ_AHEAD
      : this.#target === TerminalTarget.output
        ? TERMINAL_READ_AHEAD
        : 0;
    const wanted = hungry || this.#setAside !== undefined || stream.readableLength < readAhead;
    output.setBehind(this, !wanted);
    if (wanted) output.start();
  }

  #writeAll(chunks: { chunk: Buffer }[], callback: Callback): void {
    // Small pieces share a system call. Large ones are not worth copying for that.
    const LARGE = 16 * 1024;
    let next = 0;
    const writeOn = (error?: Error | null): void => {
      let failure = error;
      while (!failure && next < chunks.length) {
        const batch = [(chunks[next++] as { chunk: Buffer }).chunk];
        for (
          let each = chunks[next];
          each && each.chunk.length < LARGE && (batch[0] as Buffer).length < LARGE;
          each = chunks[++next]
        )
          batch.push(each.chunk);
        this.#write(batch.length === 1 ? (batch[0] as Buffer) : Buffer.concat(batch), (result) => {
          failure = result;
        });
        if (!this.#pendingWrite) continue;
        this.#pendingWrite = writeOn;
        return;
      }
      callback(failure);
    };
    writeOn();
  }

  #write(bytes: Buffer, callback: Callback): void {
    this.#written = true;
    this.#pendingWrite = callback;
    if (this.#writing) this.#input?.write(bytes, this.#onWritten);
    else this.#finishWrite(this.#output ? undefined : brokenPipe());
  }

  #final(callback: Callback): void {
    this.#written = true;
    this.#pendingWrite = callback;
    if (this.#writing) this.#input?.end(this.#output !== undefined, this.#onWritten);
    else this.#finishWrite();
  }

  readonly #onWritten: WriteCallback = (failure) => {
    const error = failure && systemError(failure, `write to process ${this.#execution.pid}`);
    // A duplex stream may still hold the child's last output, which an error would throw away.
    if (failure?.code === 'EPIPE' && this.#output) this.#stopWriting();
    else this.#finishWrite(error);
  };

  #finishWrite(error?: Error | null): void {
    const callback = this.#pendingWrite;
    this.#pendingWrite = undefined;
    callback?.(error);
  }

  #stopWriting(): void {
    if (!this.#writing) return;
    this.#writing = false;
    if (!this.#output) {
      this.stream.destroy(this.#pendingWrite && brokenPipe());
      return;
    }
    if (this.#target === TerminalTarget.output) this.#input?.close();
    else this.#input?.end(true, () => {});
    this.#finishWrite();
    if (this.#output.ended) this.#close();
  }

  #onExit(): void {
    this.#exited = true;
    if (this.#lent) return;
    this.#stopWriting();
    if (!this.#output) return;
    this.#pace();
    if (!this.#input) return;
    const duplex = this.stream as Duplex;
    if (duplex.readableEnded) duplex.destroy();
    else duplex.once('end', () => duplex.destroy());
  }

  #close(): void {
    if (!this.#open) return;
    this.#open = this.#writing = false;
    if (this.#target === TerminalTarget.output) session().closeTerminal(this.#execution.id);
    this.#input?.close();
    if (this.#output) {
      this.#unsubscribe?.();
      // The other destinations of a list go on without this one. A terminal is hung up for all.
      if (this.#input || !this.#output.servesOtherThan(this)) this.#output.close();
      this.#dismissObservers(undefined);
      this.#pace();
    }
    this.#execution.countOpenStream(-1);
  }
}

function brokenPipe(): Error {
  return systemError(
    { code: 'EPIPE', number: 0, syscall: 'write', step: 'write', path: '', reason: 'the pipe is closed' },
    'write to the child',
  );
}
