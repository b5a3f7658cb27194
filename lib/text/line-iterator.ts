import type { LineReader } from './line-reader.js';

export interface LineSource {
  /** Called at the first `next`. */
  open(): LineReader;
  /** Called once after `open`: when the lines are used up, or else when the loop is left or fails. */
  close(usedUp: boolean): Promise<void>;
}

/** Written by hand, since an async generator takes three promises for each line. */
export function iterateLines(source: LineSource): AsyncIterableIterator<string> {
  let reader: LineReader | undefined;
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
      value = await new Promise((resolve, reject) => opened.request({ resolve, reject }));
    } catch (error) {
      await close(false);
      throw error;
    }
    return value === null ? close(true) : { done: false, value };
  };
  return {
    next() {
      if (closed) return close(false);
      const value = reader?.takeNow();
      return value === undefined ? wait() : Promise.resolve({ done: false, value });
    },
    return: () => close(false),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
