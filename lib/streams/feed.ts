import type { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { invalid } from '../checks/values.js';
import { callSystem, systemError } from '../errors/system-error.js';
import type { Execution } from '../execution/execution.js';
import { type InputSource, toBytes } from './input.js';
import { Outlet } from './outlet.js';

const BATCH_BYTES = 64 * 1024;
const ignore = (): void => {};

interface Puller {
  next(): IteratorResult<unknown> | Promise<IteratorResult<unknown>>;
  /** Tells the source that no more is wanted, even while it is waiting for its own data. */
  cancel(): unknown;
}

function isNodeStream(source: InputSource): source is Readable {
  return 'pipe' in source && 'on' in source;
}

/** A stream may fail before we get to read it. Unheard, that would end the process; reading reports it. */
export function guardSource(source: InputSource): void {
  if (isNodeStream(source)) source.on('error', ignore);
}

function pull(source: InputSource): Puller {
  if ('getReader' in source) {
    const reader = (source as ReadableStream<unknown>).getReader();
    return { next: () => reader.read() as Promise<IteratorResult<unknown>>, cancel: () => reader.cancel() };
  }
  const iterator =
    Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  return {
    next: () => iterator.next(),
    cancel: () => (isNodeStream(source) ? source.destroy() : iterator.return?.()),
  };
}

/**
 * Writes a source to a child, no faster than the child reads. It runs on the execution's events, so it works during
 * runSync too. If the source throws, the pipe stays open: the child must not take half its input for the whole.
 */
export function feed(execution: Execution, target: number, source: InputSource): void {
  const outlet = new Outlet(execution, target);
  let puller: Puller | undefined;
  let over = false;
  let waitingForSource = false;
  let batch: Uint8Array[] = [];
  let batchBytes = 0;

  const cancel = (): void => {
    if (over) return;
    over = true;
    // The child has all that it wants, so a source that fails to wind down is no failure of the run.
    new Promise((resolve) => resolve(puller?.cancel())).catch(ignore);
  };
  const fail = (error: unknown): void => {
    if (!over) execution.fail(error);
    cancel();
  };
  const send = (): void => {
    const bytes = batch.length === 1 ? (batch[0] as Uint8Array) : Buffer.concat(batch);
    batch = [];
    batchBytes = 0;
    callSystem('write the input', () => outlet.write(bytes));
  };
  const accept = (step: IteratorResult<unknown>, mayBatch: boolean): void => {
    if (step.done) {
      send();
      over = true;
      outlet.end();
      return;
    }
    const bytes = toBytes(step.value);
    if (!bytes) throw invalid('Each piece of the input', 'a string or bytes', step.value);
    batch.push(bytes);
    batchBytes += bytes.length;
    // Only strings wait for company: a source may fill the same buffer again for its next piece.
    if (!mayBatch || typeof step.value !== 'string' || batchBytes >= BATCH_BYTES) send();
  };
  const resume = (step: IteratorResult<unknown>): void => {
    waitingForSource = false;
    if (!over) accept(step, false);
    advance();
  };
  const advance = (): void => {
    try {
      puller ??= pull(source);
      while (!over && !waitingForSource && outlet.hasRoom) {
        const step = puller.next();
        waitingForSource = 'then' in step;
        if ('then' in step) step.then(resume).catch(fail);
        else accept(step, true);
      }
    } catch (error) {
      fail(error);
    }
  };

  execution.listen(target, {
    onWritten(length, error) {
      outlet.acknowledge(length);
      if (error && error.code !== 'EPIPE') execution.fail(systemError(error, 'write the input'));
      if (error) cancel();
      else advance();
    },
    onExit: cancel,
  });
  advance();
}
