import { onAbort } from '../support/abort.js';
import type { LineQueue } from './line-reader.js';

export interface LineSource {
  /** Called at the first `next`. */
  open(): LineQueue;
  /** Called once after `open`: when the lines are used up, or else when the loop is left or fails. */
  close(usedUp: boolean): Promise<void>;
  /** Makes the loop throw its reason. */
  signal?: AbortSignal | undefined;
}

function nextLine(queue: LineQueue, signal: AbortSignal | undefined): Promise<string | null> {
  let unsubscribe: (() => void) | undefined;
  const line = new Promise<string | null>((resolve, reject) => {
    if (signal?.aborted) throw signal.reason;
    const request = { resolve, reject };
    unsubscribe =
      signal &&
      onAbort(signal, () => {
        queue.cancel(request);
        reject(signal.reason);
      });
    queue.request(request);
  });
  return unsubscribe ? line.finally(unsubscribe) : line;
}

/** Written by hand, since an async generator takes three promises for each line. */
export function iterateLines(source: LineSource): AsyncIterableIterator<string> {
  let reader: LineQueue | undefined;
  let closed = false;
  const close = async (usedUp: boolean): Promise<IteratorReturnResult<undefined>> => {
    const wasOpen = reader !== undefined && !closed;
    closed = true;
    if (wasOpen) reader?.countLoop(-1);
    if (wasOpen) await source.close(usedUp);
    return { done: true, value: undefined };
  };
  const wait = async (): Promise<IteratorResult<string>> => {
    let value: string | null;
    try {
      const opened = reader ?? source.open();
      if (!reader) opened.countLoop(1);
      reader = opened;
      value = await nextLine(opened, source.signal);
    } catch (error) {
      await close(false);
      throw error;
    }
    return value === null ? close(true) : { done: false, value };
  };
  return {
    next() {
      if (closed) return close(false);
      const value = source.signal?.aborted ? undefined : reader?.takeNow();
      return value === undefined ? wait() : Promise.resolve({ done: false, value });
    },
    return: () => close(false),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
