import type { Writable } from 'node:stream';
import type { WritableStream } from 'node:stream/web';
import { types } from 'node:util';
import type { Execution } from '../execution/execution.js';
import type { OutputConsumer, OutputPipe } from './output-pipe.js';
import { isOwnOutput } from './own-streams.js';

export type Sink = Writable | WritableStream;
export type Tap = (chunk: Buffer) => unknown;

/** How much may wait in a stream before the child is held back. */
const MOST_UNFLUSHED = 256 * 1024;

/** A stream that several pipes may write to. */
interface SharedStream {
  stream: Writable;
  /** The pipes that have yet to end, so that the last one ends the stream. */
  count: number;
  /** One pair of listeners serves them all, since Node warns of more than ten. */
  watchers: Set<{ onError(error: unknown): void; onClose(): void }>;
  onError(error: unknown): void;
  onClose(): void;
}

const writers = new WeakMap<object, SharedStream>();

/** Calls the caller's code. If that throws or rejects, the execution fails with the error. */
export function callBack(execution: Execution, callback: () => unknown): void {
  try {
    const returned = execution.failure ? undefined : callback();
    if (types.isPromise(returned)) returned.catch((error) => execution.fail(error));
  } catch (error) {
    execution.fail(error);
  }
}

export function forwardToCallback(execution: Execution, pipe: OutputPipe, tap: Tap): void {
  pipe.subscribe({ onChunk: (bytes) => callBack(execution, () => tap(bytes)) });
}

function share(given: Sink): SharedStream {
  const { Writable } = require('node:stream') as typeof import('node:stream');
  const shared: SharedStream = writers.get(given) ?? {
    stream: 'getWriter' in given ? Writable.fromWeb(given) : given,
    count: 0,
    watchers: new Set(),
    onError(error) {
      for (const watcher of [...shared.watchers]) watcher.onError(error);
    },
    onClose() {
      for (const watcher of [...shared.watchers]) watcher.onClose();
    },
  };
  writers.set(given, shared);
  shared.count++;
  return shared;
}

/** A file or a socket stays open, as it would if the child had been given its descriptor. */
function shouldEnd(stream: Writable): boolean {
  return !isOwnOutput(stream) && !('fd' in stream) && !('remoteAddress' in stream);
}

export function forwardToStream(execution: Execution, pipe: OutputPipe, given: Sink): void {
  // During a blocking call a stream cannot say that it has flushed, so the output just queues up in it.
  if (execution.inbox) {
    forwardToCallback(execution, pipe, (bytes) => (given as Writable).write(bytes));
    return;
  }
  const shared = share(given);
  const { stream } = shared;
  let unflushedWrites = 0;
  let unflushedBytes = 0;
  let ended = false;
  let awaited = false;

  const stopWaiting = (): void => {
    if (awaited) execution.countChore(-1);
    awaited = false;
  };
  const onError = (error: unknown): void => execution.fail(error);
  const onClose = (): void => {
    if (!ended)
      execution.fail(
        stream.errored ??
          Object.assign(new Error('An output stream was closed before the output ended'), {
            code: 'ERR_STREAM_PREMATURE_CLOSE',
          }),
      );
    pipe.setBehind(consumer, false);
    stopWaiting();
  };
  const watcher = { onError, onClose };
  const detach = (): void => {
    if (shared.watchers.delete(watcher) && shared.watchers.size === 0) {
      // A stream that has failed is about to say so, and must find a listener.
      if (!stream.errored && stream === given) stream.off('error', shared.onError);
      stream.off('close', shared.onClose);
    }
    stopWaiting();
  };
  const flushed = (error?: Error | null): void => {
    if (error) execution.fail(error);
    if (--unflushedWrites === 0 && ended) detach();
  };
  const countBytes = (change: number): void => {
    unflushedBytes += change;
    pipe.setBehind(consumer, unflushedBytes >= MOST_UNFLUSHED && !stream.destroyed);
  };

  const consumer: OutputConsumer = {
    onChunk(bytes) {
      unflushedWrites++;
      countBytes(bytes.length);
      const done = (error?: Error | null): void => {
        countBytes(-bytes.length);
        flushed(error);
      };
      try {
        if (stream.destroyed) done();
        else stream.write(bytes, done);
      } catch (error) {
        done(error as Error);
      }
    },
    onEnd() {
      ended = true;
      // The result waits for the stream, unless that would be for a reader who may be waiting for the result.
      const stalled = 'readableFlowing' in stream && stream.readableFlowing === null && !isOwnOutput(stream);
      awaited = !stalled && !stream.destroyed;
      if (awaited) execution.countChore(1);
      unflushedWrites++;
      const ends = --shared.count === 0 && shouldEnd(stream) && !stream.destroyed;
      // A web stream may not count as closed until its other side has been read, so only its writes are awaited.
      if (ends && stream === given) stream.end(flushed);
      else {
        if (ends) stream.end();
        flushed();
      }
    },
  };
  if (shared.watchers.size === 0)
    stream.off('error', shared.onError).on('error', shared.onError).on('close', shared.onClose);
  shared.watchers.add(watcher);
  pipe.subscribe(consumer);
  execution.listen({
    onRefusal() {
      shared.count--;
      detach();
    },
  });
}
