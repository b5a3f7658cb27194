import type { MailEvent } from '../binding/protocol.js';
import { LaunchFlag, type NativeError, type NativeStep, type Started, When } from '../binding/protocol.js';
import type { Inbox } from '../binding/session.js';
import { isolate, session } from '../binding/session.js';
import { sendLaunch, sendStart } from '../binding/wire.js';
import { SpawnError } from '../errors/spawn-error.js';
import { isNativeError } from '../errors/system-error.js';
import { Execution } from '../execution/execution.js';
import type { LaunchQueue, Party } from '../execution/launch-queue.js';
import { waitFor } from '../execution/waiting.js';
import type { Plan } from '../plan/plan.js';
import { formatCommand } from '../shell/format.js';
import type { OutputPipe } from '../streams/output-pipe.js';
import { onAbort } from '../support/abort.js';
import type { ExitStatus } from '../types/status.js';
import { connectStreams, shareReader } from './connect-streams.js';
import { isObserved, reportError, reportExit, reportStart } from './diagnostics.js';
import { postpone } from './postponed-request.js';
import { restoreTerminalAfter } from './restore-terminal.js';

const CANCELLED: NativeError = {
  code: 'ECANCELED',
  number: 0,
  syscall: '',
  step: 'exec',
  path: '',
  reason: 'the signal was aborted',
};

const DROPPED: NativeError = {
  ...CANCELLED,
  step: 'group',
  reason: 'it was stopped while it waited in its group',
};

function groupIsFull({ limit }: LaunchQueue): NativeError {
  const reason = `the group is at its concurrency of ${limit}, and a blocking call cannot wait; use run or spawnAsync`;
  return { ...DROPPED, code: 'EAGAIN', reason };
}

/** An execution whose process we start. Every plan becomes a running program through this class. */
export class ChildExecution extends Execution {
  readonly plan: Plan;
  /** Called once the program runs. Set it before `begin`. */
  onStart: (() => void) | undefined;
  onRefusal: (() => void) | undefined;
  /** Why the program never ran. */
  refusal: SpawnError | undefined;
  aborted = false;
  /** The pipes that this thread reads, by target. */
  outputs: Map<number, OutputPipe> | undefined;
  /** Identifies who holds a place in the group's queue. The stages of a pipeline share one place. */
  party: Party = this;
  #queued = false;
  #startStreams: (() => void) | undefined;
  #command: string | undefined;
  #unsubscribe: (() => void) | undefined;
  #observed = false;

  constructor(plan: Plan, inbox?: Inbox) {
    super();
    this.plan = plan;
    this.inbox = inbox;
  }

  get command(): string {
    this.#command ??= formatCommand(this.plan.invocation);
    return this.#command;
  }

  /**
   * Takes the environment, directory and descriptors as they stand, and starts as `when` says. A failure ends
   * the execution with a `refusal`, at once or later; only a fault in the addon itself is thrown.
   */
  begin(when: number): void {
    const { request, stdio, signal, group } = this.plan;
    this.#observed = isObserved();
    const { hasStreams } = stdio;
    const announced = this.#observed || hasStreams || this.onStart !== undefined;
    if (announced) request.flags |= LaunchFlag.announce;
    this.callsBack =
      announced || stdio.mode === 'spawn' || group !== undefined || stdio.sharedReaders.length > 0;
    if (signal?.aborted) {
      this.aborted = true;
      this.#refuse(CANCELLED);
      return;
    }
    group?.join(this, stdio.mode === 'spawn');
    if (this.plan.restoreTerminal && this.plan.stage === undefined) restoreTerminalAfter([this]);
    this.#attempt(() => {
      if (hasStreams) {
        if (this.inbox) request.extras = { ...request.extras, blockingCall: this.inbox.id };
        this.outputs = new Map();
        this.#startStreams = connectStreams(this, this.plan, this.outputs);
      }
      if (when === When.onStart || this.#takePlace(when)) return this.#send(when);
      const catchUp = postpone(request);
      return this.#enqueue(() => {
        catchUp();
        return this.#send(when);
      });
    });
    if (this.refusal) return;
    for (const reader of stdio.sharedReaders) shareReader(this, reader);
    if (signal) {
      this.#unsubscribe = onAbort(signal, () => {
        this.aborted = true;
        this.stop();
      });
      // A callback that ran when the program started may have aborted the signal before we subscribed.
      this.aborted = signal.aborted;
      if (this.aborted) this.stop();
    }
    this.update();
  }

  /** Starts a launch that `begin(When.onStart)` has prepared. */
  start(when: typeof When.now | typeof When.later): void {
    if (this.refusal) return;
    const start = (): Started | undefined => sendStart(session(), this.id, when === When.now);
    this.#attempt(() => (this.#takePlace(when) ? start() : this.#enqueue(start)));
  }

  override stop(steps?: NativeStep[]): void {
    if (this.#queued) this.#dequeue();
    else super.stop(steps);
  }

  /** Cancels a prepared launch. Call it instead of `start`. */
  discard(): void {
    if (this.settled) return;
    this.#queued = false;
    session().abandon(this.id);
    this.#refuse(CANCELLED, false);
  }

  protected override handle(event: MailEvent): boolean {
    if (event.type === 'started') {
      this.#started(event);
      // Code that awaits the start must get a chance to add its listeners before the exit is announced.
      return true;
    }
    if (event.type === 'failed') this.#refuse(event.error);
    return super.handle(event);
  }

  protected override exited(status: ExitStatus): void {
    if (this.#observed) reportExit({ pid: this.pid, command: this.command, status });
  }

  protected override end(): void {
    super.end();
    if (this.settled) this.#unsubscribe?.();
    else this.#outlastProcess();
    this.plan.group?.leave(this);
  }

  /**
   * The process has ended, so the native timeout no longer runs. This keeps `timeout` and `signal` in force while we
   * wait for a slow stream.
   */
  #outlastProcess(): void {
    const timeout = Math.max(0, this.plan.request.timeout - (this.status()?.durationMs ?? 0));
    const unsubscribe = (): void => this.#unsubscribe?.();
    waitFor<void>(
      { timeout },
      (waiter) => this.enlist(waiter),
      () => this.cutShort('timedOut'),
    ).then(unsubscribe, unsubscribe);
  }

  #send(when: number): Started | undefined {
    const { request, stdio } = this.plan;
    const started = sendLaunch(session(), this.id, when, request);
    // The native side has its own copy.
    if (request.extras) delete request.extras.input;
    stdio.extras = undefined;
    return started;
  }

  /** Returns `false` if it has to wait for a place in its group, and throws if it cannot wait. */
  #takePlace(when: number): boolean {
    const queue = this.plan.group?.queue;
    if (!queue) return true;
    const blocking = when === When.now || this.inbox !== undefined;
    if (queue.tryEnter(this, this.party, blocking)) return true;
    if (!blocking) return false;
    session().abandon(this.id);
    throw groupIsFull(queue);
  }

  #enqueue(launch: () => Started | undefined): undefined {
    this.#queued = true;
    this.plan.group?.queue?.wait(this, {
      party: this.party,
      launch: () => {
        // One signal may abort both this launch and those ahead of it. Their listeners run first and free their places,
        // so this launch can get its turn before its own listener has run.
        if (this.plan.signal?.aborted) return this.#dequeue();
        this.#queued = false;
        isolate(() => this.#attempt(launch));
      },
      cancel: () => this.#dequeue(),
    });
  }

  /** Cancels a queued launch. The launch counts as aborted, whatever cancelled it. */
  #dequeue(): void {
    if (!this.#queued) return;
    this.#queued = false;
    this.aborted = true;
    session().abandon(this.id);
    this.#refuse(this.plan.signal?.aborted ? CANCELLED : DROPPED);
  }

  #attempt(call: () => Started | undefined): void {
    let started: Started | undefined;
    try {
      started = call();
    } catch (thrown) {
      if (isNativeError(thrown)) {
        this.#refuse(thrown);
      } else {
        this.tellListeners('onRefusal');
        this.end();
        throw thrown;
      }
    }
    if (started) this.#started(started);
  }

  #started({ pid, descriptors }: Started): void {
    this.pid = pid;
    this.descriptors = descriptors;
    if (this.#observed) reportStart({ pid, command: this.command });
    this.#startStreams?.();
    this.onStart?.();
  }

  #refuse(failure: NativeError, report = true): void {
    if (this.refusal) return;
    const { signal, stage } = this.plan;
    this.refusal = new SpawnError(
      failure,
      this.command,
      stage,
      this.aborted ? { cause: signal?.reason } : undefined,
    );
    this.tellListeners('onRefusal');
    if (report) reportError(this.refusal);
    this.end();
    this.onRefusal?.();
  }
}
