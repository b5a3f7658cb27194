import type { Writable } from 'node:stream';
import type { WritableStream } from 'node:stream/web';
import { types } from 'node:util';
import { session } from '../binding/session.js';
import type { Execution } from '../execution/execution.js';

export interface Sink {
  target: number;
  stream: Writable | WritableStream;
}

export interface Tap {
  target: number;
  callback: (chunk: Buffer) => unknown;
}

/** How many pipes write to each stream, so that the last one ends it. */
const writers = new WeakMap<object, { stream: Writable; count: number }>();

function grant(execution: Execution, target: number, credit: number): void {
  if (credit > 0 && !execution.released) session().grant(execution.id, target, credit);
}

/** Passes a child's output to the callbacks and streams that its plan names. */
export function forwardOutputs(execution: Execution, { taps, sinks }: { taps: Tap[]; sinks: Sink[] }): void {
  for (const { target, callback } of taps) {
    const paces = !sinks.some((sink) => sink.target === target);
    execution.listen(target, {
      onChunk(bytes) {
        try {
          const returned = execution.failure ? undefined : callback(bytes);
          if (types.isPromise(returned)) returned.catch((error) => execution.fail(error));
        } catch (error) {
          execution.fail(error);
        }
        if (paces) grant(execution, target, bytes.length);
      },
    });
  }
  for (const sink of sinks) forwardToStream(execution, sink);
}

function share(given: Sink['stream']): { stream: Writable; count: number } {
  const { Writable } = require('node:stream') as typeof import('node:stream');
  const shared = writers.get(given) ?? {
    stream: 'getWriter' in given ? Writable.fromWeb(given) : given,
    count: 0,
  };
  writers.set(given, shared);
  shared.count++;
  return shared;
}

/** A file or a socket stays open, as it would if the child had been given its descriptor. */
function shouldEnd(stream: Writable): boolean {
  return (
    stream !== process.stdout &&
    stream !== process.stderr &&
    !('fd' in stream) &&
    !('remoteAddress' in stream)
  );
}

function forwardToStream(execution: Execution, { target, stream: given }: Sink): void {
  const shared = share(given);
  const { stream } = shared;
  let unflushed = 0;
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
    stopWaiting();
  };
  const detach = (): void => {
    // A stream that has failed is about to say so, and must find a listener.
    if (!stream.errored && stream === given) stream.off('error', onError);
    stream.off('close', onClose);
    stopWaiting();
  };
  const flushed = (error?: Error | null): void => {
    if (error) execution.fail(error);
    if (--unflushed === 0 && ended) detach();
  };
  stream.on('error', onError).on('close', onClose);

  execution.listen(target, {
    onChunk(bytes) {
      unflushed++;
      const done = (error?: Error | null): void => {
        grant(execution, target, bytes.length);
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
      const stalled = 'readableFlowing' in stream && stream.readableFlowing === null;

      awaited = !stalled && !stream.destroyed;
      if (awaited) execution.countChore(1);

      unflushed++;
      const ends = --shared.count === 0 && shouldEnd(stream) && !stream.destroyed;
      // A web stream may not count as closed until its other side has been read, so only its writes are awaited.
      if (ends && stream === given) stream.end(flushed);
      else {
        if (ends) stream.end();
        flushed();
      }
    },
    onRefusal() {
      shared.count--;
      detach();
    },
  });
}
