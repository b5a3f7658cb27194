import { AsyncResource } from 'node:async_hooks';
import {
  DoneFlag,
  EventType,
  type NativeDone,
  type NativeError,
  type NativeEvent,
  type NativeExit,
  type NativeStep,
} from '../binding/protocol.js';
import { enroll, Hold, isolate, type Recipient, session, withdraw } from '../binding/session.js';
import { toExitStatus } from '../binding/status.js';
import { callSystem, systemError } from '../errors/system-error.js';
import type { ExitStatus } from '../types/status.js';
import type { Waiter } from './waiting.js';

/** What listens to one of an execution's pipes. */
export interface ChannelListener {
  onChunk?(bytes: Buffer): void;
  onEnd?(error: NativeError | null): void;
  onWritten?(length: number, error: NativeError | null): void;
  /** The process has ended. */
  onExit?(): void;
  /** The process will never start. */
  onRefusal?(): void;
}

/** The JavaScript half of a native execution: one process, from its start until nothing more can come of it. */
export class Execution implements Recipient {
  readonly id: number = enroll(this);
  inbox: NativeEvent[] | undefined;
  pid = 0;
  /** Our end of each pipe, once it has started. */
  descriptors: Record<number, number> = {};
  done: NativeDone | undefined;
  /** Why waiting ends in an error, whatever the process does. */
  failure: { error: unknown } | undefined;
  onExit: ((status: ExitStatus) => void) | undefined;
  onPauseChange: ((paused: boolean) => void) | undefined;
  onFailure: (() => void) | undefined;

  /** Made once the process is on its way, and only if its events are to come through the event loop. */
  #context: AsyncResource | undefined;
  readonly #hold = new Hold();
  #waiters: Set<Waiter<void>> | undefined;
  #listeners: Map<number, ChannelListener[]> | undefined;
  #status: ExitStatus | null = null;
  #exitDelivered = false;
  #ended = false;
  #released = false;
  #referenced = true;
  /** Streams that still need the native execution, those that are waiting for data, and work that the result awaits. */
  #openStreams = 0;
  #hungryStreams = 0;
  #chores = 0;
  #impatient = false;

  /** The native execution is over, and so is everything that its result waits for. */
  get settled(): boolean {
    return this.#ended && (this.#chores === 0 || this.#impatient);
  }

  get released(): boolean {
    return this.#released;
  }

  status(): ExitStatus | null {
    if (this.#status === null && !this.#released) {
      const exit = session().status(this.id);
      if (exit) this.#status = toExitStatus(exit);
    }
    return this.#status;
  }

  signal(signal: number, tree: boolean): boolean {
    return (
      !this.#ended && callSystem(`signal process ${this.pid}`, () => session().signal(this.id, signal, tree))
    );
  }

  stop(steps?: NativeStep[]): void {
    if (!this.#ended) callSystem(`stop process ${this.pid}`, () => session().stop(this.id, steps));
    else this.cutShort(DoneFlag.stopped);
  }

  /** Stops the process, and has the first such error take the place of its result. */
  fail(error: unknown): void {
    if (this.failure || this.settled) return;
    this.failure = { error };
    this.stop();
    this.onFailure?.();
  }

  setReferenced(referenced: boolean): void {
    this.#referenced = referenced;
    this.update();
  }

  /** Returns the way to withdraw. A waiter keeps the event loop alive. */
  enlist(waiter: Waiter<void>): () => void {
    this.#waiters ??= new Set();
    this.#waiters.add(waiter);
    this.update();
    return () => {
      if (this.#waiters?.delete(waiter)) this.update();
    };
  }

  listen(target: number, listener: ChannelListener): void {
    this.#listeners ??= new Map();
    this.#listeners.set(target, [...(this.#listeners.get(target) ?? []), listener]);
  }

  countOpenStream(change: 1 | -1): void {
    this.#openStreams += change;
    this.update();
  }

  countHungryStream(change: 1 | -1): void {
    this.#hungryStreams += change;
    this.update();
  }

  countChore(change: 1 | -1): void {
    this.#chores += change;
    this.update();
  }

  receive(event: NativeEvent): boolean {
    return this.#context ? this.#context.runInAsyncScope(this.handle, this, event) : this.handle(event);
  }

  protected handle(event: NativeEvent): boolean {
    switch (event[1]) {
      case EventType.chunk:
        for (const listener of this.#listenersOf(event[2][0])) listener.onChunk?.(event[2][1]);
        break;
      case EventType.ended:
        for (const listener of this.#listenersOf(event[2][0])) listener.onEnd?.(event[2][1]);
        break;
      case EventType.written:
        for (const listener of this.#listenersOf(event[2][0])) listener.onWritten?.(event[2][1], event[2][2]);
        break;
      case EventType.pauseChanged:
        this.onPauseChange?.(event[2]);
        break;
      case EventType.exited:
        this.#deliverExit(event[2]);
        break;
      case EventType.stopFailed:
        for (const waiter of [...(this.#waiters ?? [])])
          waiter.reject(systemError(event[2], 'stop the process'));
        break;
      case EventType.done:
        this.#finish(event[2]);
        break;
    }
    return false;
  }

  /** The process is done, and the result no longer waits for a stream to take its last output. */
  protected cutShort(flag: number): void {
    if (this.settled || !this.done) return;
    this.done[2] |= flag;
    this.#impatient = true;
    this.update();
  }

  /** The process has ended; listeners come next. */
  protected exited(_status: ExitStatus): void {}

  /** No more will come from the native execution, except for streams that outlast it. */
  protected end(): void {
    this.#ended = true;
    this.update();
  }

  protected update(): void {
    if (this.#waiters && this.settled) {
      const waiters = this.#waiters;
      this.#waiters = undefined;
      for (const waiter of waiters) {
        if (this.failure) waiter.reject(this.failure.error);
        else waiter.resolve();
      }
    }
    if (!this.#ended && !this.inbox) this.#context ??= new AsyncResource('procward');
    const busy = !this.#ended || this.#hungryStreams > 0;
    this.#hold.set(!this.inbox && busy && (this.#referenced || Boolean(this.#waiters?.size)));
    if (this.#ended && this.#openStreams === 0 && !this.#released) {
      this.#released = true;
      withdraw(this.id);
      session().release(this.id);
    }
  }

  protected tellListeners(news: 'onExit' | 'onRefusal'): void {
    if (this.#listeners) for (const listener of [...this.#listeners.values()].flat()) listener[news]?.();
  }

  #listenersOf(target: number): ChannelListener[] {
    return this.#listeners?.get(target) ?? [];
  }

  #deliverExit(exit: NativeExit): void {
    if (this.#exitDelivered) return;
    this.#exitDelivered = true;
    this.#status ??= toExitStatus(exit);
    const status = this.#status;
    this.exited(status);
    this.tellListeners('onExit');
    if (this.onExit) isolate(() => this.onExit?.(status));
  }

  #finish(done: NativeDone): void {
    const { 0: pid, 1: exit, 2: flags, 6: error } = done;
    this.pid = pid;
    this.done = done;
    if (error)
      this.failure ??= {
        error: systemError(
          error,
          `${error.step === 'inspect' ? 'find all descendants of' : 'exchange data with'} process ${pid}`,
        ),
      };
    this.#impatient = this.failure !== undefined || (flags & (DoneFlag.stopped | DoneFlag.timedOut)) !== 0;
    this.#deliverExit(exit);
    this.end();
  }
}
