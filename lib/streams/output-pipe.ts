import type { StreamEvent } from '../binding/protocol.js';
import { PipeMode, TerminalTarget } from '../binding/protocol.js';
import { isolate, session } from '../binding/session.js';
import { systemError } from '../errors/system-error.js';
import type { Execution } from '../execution/execution.js';

/** Gets a child's output as it is read. */
export interface OutputConsumer {
  onChunk(bytes: Buffer): void;
  /** The error is that of a failed read. */
  onEnd?(error: Error | undefined): void;
}

/** A pipe that this thread reads. Every consumer gets every byte, and the slowest sets the pace. */
export class OutputPipe {
  readonly target: number;
  /** The execution waits for its end, and it is cut off when descendants hold it for too long. */
  readonly awaited: boolean;
  /** Another child is about to take it over, so it must not be read. */
  lent = false;
  readonly #execution: Execution;
  #consumers: readonly OutputConsumer[] = [];
  readonly #behind = new Set<OutputConsumer>();
  #wanted = false;
  #reading = false;
  #touched = false;
  #ended = false;

  constructor(execution: Execution, target: number, mode: number) {
    this.target = target;
    this.awaited = (mode & PipeMode.awaited) !== 0;
    this.#execution = execution;
    execution.listen({
      target,
      onStreamEvent: (event) => this.#receive(event),
      onExit: () => this.catchUp(),
      onDone: () => this.#cutOff(),
      // Its child could not end, or its execution be done, while this thread waits for that.
      onBlocked: () => {
        if (!this.#reading || !(this.awaited || target === TerminalTarget.output)) return false;
        this.catchUp();
        return !this.#ended;
      },
    });
  }

  /** Whether any byte may have been taken from it. */
  get touched(): boolean {
    return this.#touched;
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Returns the way to unsubscribe. */
  subscribe(consumer: OutputConsumer): () => void {
    this.#consumers = [...this.#consumers, consumer];
    return () => {
      this.#consumers = this.#consumers.filter((each) => each !== consumer);
      this.setBehind(consumer, false);
    };
  }

  /** From now on it is read, whenever no consumer is behind. */
  start(): void {
    this.#wanted = true;
    this.#update();
  }

  setBehind(consumer: OutputConsumer, behind: boolean): void {
    if (behind) this.#behind.add(consumer);
    else this.#behind.delete(consumer);
    this.#update();
  }

  /** Delivers what the pipe holds now, whoever is behind. All that an ended child wrote is in it. */
  catchUp(): void {
    if (this.#ended || this.lent) return;
    this.#touched = true;
    session().readRemainder(this.#execution.id, this.target);
  }

  /** Whether anyone but that consumer gets its bytes. */
  servesOtherThan(one: OutputConsumer): boolean {
    return this.#consumers.some((each) => each !== one);
  }

  /** The writer gets SIGPIPE from now on. */
  close(): void {
    session().closeStream(this.#execution.id, this.target);
    this.#receive({ type: 'ended', target: this.target, captured: null, error: null });
  }

  #update(): void {
    const reading = this.#wanted && !this.lent && this.#behind.size === 0;
    if (reading === this.#reading || this.#ended) return;
    this.#reading = reading;
    this.#touched = true;
    session().setReading(this.#execution.id, this.target, reading);
  }

  #cutOff(): void {
    if (this.awaited && !this.#ended && session().cutOff(this.#execution.id, this.target))
      this.#execution.noteTruncation();
  }

  #receive(event: StreamEvent): void {
    if (this.#ended || event.type === 'written') return;
    if (event.type === 'chunk') {
      for (const consumer of this.#consumers) isolate(() => consumer.onChunk(event.bytes));
      return;
    }
    this.#ended = true;
    const execution = this.#execution;
    const error = event.error ? systemError(event.error, `read from process ${execution.pid}`) : undefined;
    if (event.captured) execution.noteCapture(this.target, event.captured);
    if (error && this.awaited) execution.fail(error);
    for (const consumer of this.#consumers) isolate(() => consumer.onEnd?.(error));
  }
}
