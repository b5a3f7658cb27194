import { AsyncResource } from 'node:async_hooks';
import type { Captured, Done, MailEvent, NativeStep, StreamEvent } from '../binding/protocol.js';
import type { Inbox } from '../binding/session.js';
import { enroll, Hold, isolate, type Recipient, session, withdraw } from '../binding/session.js';
import { readStatus } from '../binding/wire.js';
import { callSystem, systemError } from '../errors/system-error.js';
import type { ExitStatus } from '../types/status.js';
import type { Waiter } from './waiting.js';

/** What takes part in an execution, such as one of its pipes. Listeners are told in the order they were added. */
export interface ExecutionListener {
  /** The pipe whose events it wants. */
  target?: number;
  onStreamEvent?(event: StreamEvent): void;
  /** The process has ended, and a blocking wait may be the first to know. It can be called more than once. */
  onGone?(): void;
  /** The process has ended. */
  onExit?(): void;
  /** `waitSync` is blocking the thread. Returns whether it has more to do, and wants to be called again. */
  onBlocked?(): boolean;
  /** The engine has stopped waiting for outputs. */
  onDone?(): void;
  /** The process will never start. */
  onRefusal?(): void;
}

/** The JavaScript half of a native execution: one process, from its start until nothing more can come of it. */
export class Execution implements Recipient {
  readonly id: number = enroll(this);
  inbox: Inbox | undefined;
  pid = 0;
  /** Our end of each pipe, once it has started. */
  descriptors: Record<number, number> = {};
  done: Done | undefined;
  /** Why waiting ends in an error, whatever the process does. */
  failure: { error: unknown } | undefined;
  onExit: ((status: ExitStatus) => void) | undefined;
  onPauseChange: ((paused: boolean) => void) | undefined;
  onFailure: (() => void) | undefined;

  /** False if its events reach the caller only through a promise, which brings the caller's context along. */
  protected callsBack = true;

  /** Made once the process is on its way, and only if it calls back from the event loop. */
  #context: AsyncResource | undefined;
  readonly #hold = new Hold();
  #waiters: Set<Waiter<void>> | undefined;
  #listeners: ExecutionListener[] | undefined;
  /** What this thread has captured itself. It becomes a part of `done`. */
  #streamed: Partial<Pick<Done, 'stdout' | 'stderr' | 'truncated'>> | undefined;
  #status: ExitStatus | null = null;
  #exitDelivered = false;
  #ended = false;
  #released = false;
  #referenced = true;
  /** Streams that still need the native execution, those that are waiting for data, and work that the result awaits. */
  #openStreams = 0;
  #hungryStreams = 0;
  #chores = 0;
  #streamEvents = 0;
  #stopAsked = false;
  #impatient = false;

  /** The native execution is over, and so is everything that its result waits for. */
  get settled(): boolean {
    return this.#ended && (this.#chores === 0 || this.#impatient);
  }

  get released(): boolean {
    return this.#released;
  }

  status(): ExitStatus | null {
    if (!this.#released) this.#status ??= readStatus(session(), this.id);
    return this.#status;
  }

  signal(signal: number, tree: boolean): boolean {
    return (
      !this.#ended && callSystem(`signal process ${this.pid}`, () => session().signal(this.id, signal, tree))
    );
  }

  stop(steps?: NativeStep[]): void {
    this.#stopAsked = true;
    if (!this.#ended) callSystem(`stop process ${this.pid}`, () => session().stop(this.id, steps));
    else this.cutShort('stopped');
  }

  /** Stops the process, and has the first such error take the place of its result. */
  fail(error: unknown): void {
    if (this.failure || this.settled) return;
    this.failure = { error };
    this.stop();
    this.onFailure?.();
  }

  /** A blocking call has given up on it. Its streams were that call's to serve, so they end here. */
  leaveBlockingCall(): void {
    this.tellListeners('onDone');
    this.inbox = undefined;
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

  listen(listener: ExecutionListener): void {
    this.#listeners ??= [];
    this.#listeners.push(listener);
  }

  /** Does what the event loop would, for the pipes that the child cannot end without. Returns how soon to do it again. */
  serveWhileBlocked(lastDelay: number): number {
    const before = this.#streamEvents;
    const busy = (this.#listeners ?? []).filter((listener) => listener.onBlocked?.()).length > 0;
    if (!busy) return Number.POSITIVE_INFINITY;
    return this.#streamEvents > before ? 1 : Math.min(2 * lastDelay, 16);
  }

  noteCapture(target: number, captured: Captured): void {
    this.#streamed = { ...this.#streamed, [target === 2 ? 'stderr' : 'stdout']: captured };
    if (captured.overflowed && !this.done) this.stop();
  }

  noteTruncation(): void {
    this.#streamed = { ...this.#streamed, truncated: true };
  }

  /** Widens a pipe that only children or Node hold, if the budget allows. Failing to is no error. */
  widenPipe(descriptor: number): void {
    try {
      session().widenPipe(this.id, descriptor);
    } catch {
      // The pipe works at the size that it has.
    }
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

  receive(event: MailEvent): boolean {
    return this.#context ? this.#context.runInAsyncScope(this.handle, this, event) : this.handle(event);
  }

  receiveFromStream(event: StreamEvent): void {
    if (this.#context) this.#context.runInAsyncScope(this.#handleFromStream, this, event);
    else this.#handleFromStream(event);
  }

  #handleFromStream(event: StreamEvent): void {
    this.#streamEvents++;
    for (const listener of this.#listeners ?? [])
      if (listener.target === event.target) listener.onStreamEvent?.(event);
  }

  protected handle(event: MailEvent): boolean {
    switch (event.type) {
      case 'done':
        this.#finish(event);
        break;
      case 'exited':
        this.#deliverExit(event.status);
        break;
      case 'pauseChanged':
        this.onPauseChange?.(event.paused);
        break;
      case 'stopFailed':
        for (const waiter of [...(this.#waiters ?? [])])
          waiter.reject(systemError(event.error, 'stop the process'));
        break;
    }
    return false;
  }

  /** The process is done, and the result no longer waits for a stream to take its last output. */
  protected cutShort(why: 'stopped' | 'timedOut'): void {
    if (this.settled || !this.done) return;
    this.done[why] = true;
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
      waiters.forEach(this.#tellWaiter, this);
    }
    if (!this.#ended && !this.inbox && this.callsBack)
      this.#context ??= new AsyncResource('procward', { requireManualDestroy: true });
    const busy = !this.#ended || this.#hungryStreams > 0;
    this.#hold.set(!this.inbox && busy && (this.#referenced || Boolean(this.#waiters?.size)));
    if (this.#ended && this.#openStreams === 0 && !this.#released) {
      this.#released = true;
      withdraw(this.id);
      session().release(this.id);
      this.#context?.emitDestroy();
    }
  }

  #tellWaiter(waiter: Waiter<void>): void {
    if (this.failure) waiter.reject(this.failure.error);
    else waiter.resolve();
  }

  tellListeners(news: 'onGone' | 'onExit' | 'onDone' | 'onRefusal'): void {
    if (this.#listeners) for (const listener of this.#listeners) listener[news]?.();
  }

  #deliverExit(reported: ExitStatus): void {
    if (this.#exitDelivered) return;
    this.#exitDelivered = true;
    this.#status ??= reported;
    const status = this.#status;
    this.tellListeners('onGone');
    this.exited(status);
    this.tellListeners('onExit');
    if (this.onExit) isolate(() => this.onExit?.(status));
  }

  #finish(done: Done): void {
    const { pid, error } = done;
    this.pid = pid;
    this.done = done;
    if (error)
      this.failure ??= {
        error: systemError(
          error,
          `${error.step === 'inspect' ? 'find all descendants of' : 'exchange data with'} process ${pid}`,
        ),
      };
    this.#deliverExit(done.status);
    this.tellListeners('onDone');
    if (this.#streamed) Object.assign(done, this.#streamed);
    // The engine cannot see that a stream has ended until this thread has read it. If the child ended by itself
    // and nothing was cut off, the only thing left to interrupt is the wait for a slow destination.
    if (!done.interrupted && !done.truncated) {
      done.timedOut = false;
      done.stopped &&= this.#stopAsked && this.#chores > 0;
    }
    this.#impatient = this.failure !== undefined || done.stopped || done.timedOut;
    this.end();
  }
}
