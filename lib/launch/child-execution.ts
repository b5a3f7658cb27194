import {
  DoneFlag,
  EventType,
  LaunchFlag,
  type NativeError,
  type NativeEvent,
  type NativeStarted,
  When,
} from '../binding/protocol.js';
import { session } from '../binding/session.js';
import { SpawnError } from '../errors/spawn-error.js';
import { isNativeError } from '../errors/system-error.js';
import { Execution } from '../execution/execution.js';
import { waitFor } from '../execution/waiting.js';
import type { Plan } from '../plan/plan.js';
import { formatCommand } from '../shell/format.js';
import { stopReadingAhead } from '../streams/descriptor-owners.js';
import { feed, guardSource } from '../streams/feed.js';
import { forwardOutputs } from '../streams/forward.js';
import { onAbort } from '../support/abort.js';
import type { ExitStatus } from '../types/status.js';
import { isObserved, reportError, reportExit, reportStart } from './diagnostics.js';

const CANCELLED: NativeError = {
  code: 'ECANCELED',
  number: 0,
  syscall: '',
  step: 'exec',
  path: '',
  reason: 'the signal was aborted',
};

/** An execution whose process we start: the one road from a plan to a running program. */
export class ChildExecution extends Execution {
  readonly plan: Plan;
  /** Called once the program runs. Set it before `begin`. */
  onStart: (() => void) | undefined;
  onRefusal: (() => void) | undefined;
  /** Why it never ran. */
  refusal: SpawnError | undefined;
  aborted = false;
  #command: string | undefined;
  #unsubscribe: (() => void) | undefined;
  #observed = false;

  constructor(plan: Plan, inbox?: NativeEvent[]) {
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
    const needsStart =
      this.#observed || stdio.feeds.length + stdio.sinks.length + stdio.handedOver.length > 0;
    if (needsStart || this.onStart) request.flags |= LaunchFlag.announce;
    if (signal?.aborted) {
      this.aborted = true;
      this.#refuse(CANCELLED);
      return;
    }
    group?.join(this, stdio.mode === 'spawn');
    if (needsStart) {
      for (const { source } of stdio.feeds) guardSource(source);
      for (const port of stdio.handedOver) port.lend();
    }
    const { flags, file, argv, cwd, env, timeout, drain, maxBuffer, extras } = request;
    this.#attempt(() =>
      session().launch(
        this.id,
        when,
        flags,
        file,
        argv,
        cwd,
        env,
        request.stdio,
        timeout,
        drain,
        maxBuffer,
        extras,
      ),
    );
    if (this.refusal) return;
    // The native side has its own copy.
    if (extras) delete extras.input;
    stdio.extras = undefined;
    for (const reader of stdio.sharedReaders) stopReadingAhead(reader);
    if (stdio.sinks.length + stdio.taps.length > 0) forwardOutputs(this, stdio);
    if (signal) {
      this.#unsubscribe = onAbort(signal, () => {
        this.aborted = true;
        this.stop();
      });
      // Code that ran as the program started may have aborted it.
      this.aborted = signal.aborted;
      if (this.aborted) this.stop();
    }
    this.update();
  }

  /** After `begin(When.onStart)`. */
  start(when: typeof When.now | typeof When.later): void {
    if (!this.refusal) this.#attempt(() => session().start(this.id, when === When.now));
  }

  /** In place of `start`. */
  discard(): void {
    if (this.settled) return;
    session().abandon(this.id);
    this.#refuse(CANCELLED, false);
  }

  protected override handle(event: NativeEvent): boolean {
    if (event[1] === EventType.started) {
      this.#started(event[2]);
      // Whoever awaits the start must get to add listeners before the exit is announced.
      return true;
    }
    if (event[1] === EventType.failed) this.#refuse(event[2]);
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

  /** The native clock has stopped, and `timeout` and `signal` still apply to the wait for a slow stream. */
  #outlastProcess(): void {
    const timeout = Math.max(0, this.plan.request.timeout - (this.status()?.durationMs ?? 0));
    const unsubscribe = (): void => this.#unsubscribe?.();
    waitFor<void>(
      { timeout },
      (waiter) => this.enlist(waiter),
      () => this.cutShort(DoneFlag.timedOut),
    ).then(unsubscribe, unsubscribe);
  }

  #attempt(call: () => NativeStarted | undefined): void {
    let started: NativeStarted | undefined;
    try {
      started = call();
    } catch (thrown) {
      if (isNativeError(thrown)) {
        this.#refuse(thrown);
      } else {
        this.end();
        throw thrown;
      }
    }
    if (started) this.#started(started);
  }

  #started({ 0: pid, 1: descriptors }: NativeStarted): void {
    const { stdio } = this.plan;
    this.pid = pid;
    this.descriptors = descriptors;
    for (const port of stdio.handedOver) port.giveAway();
    if (this.#observed) reportStart({ pid, command: this.command });
    for (const { target, source } of stdio.feeds) feed(this, target, source);
    this.onStart?.();
  }

  #refuse(failure: NativeError, report = true): void {
    if (this.refusal) return;
    const { signal, stage, stdio } = this.plan;
    this.refusal = new SpawnError(
      failure,
      this.command,
      stage,
      this.aborted ? { cause: signal?.reason } : undefined,
    );
    for (const port of stdio.handedOver) port.takeBack();
    this.tellListeners('onRefusal');
    if (report) reportError(this.refusal);
    this.end();
    this.onRefusal?.();
  }
}
