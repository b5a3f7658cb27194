import type { Readable } from 'node:stream';
import { checkKeys, checkNumber, invalid } from '../checks/values.js';
import type { LinesOptions } from '../types/options.js';
import { checkEncoding, createDecoder, type Decoder } from './decode.js';
import { LineSplitter } from './line-splitter.js';

const DEFAULT_MAX_LENGTH = 256 * 1024 * 1024;

export interface LineSettings {
  from: 'stdout' | 'stderr';
  encoding: string | undefined;
  maxLength: number | undefined;
}

export const LINES_OPTIONS = ['from', 'encoding', 'maxLength'];

export function checkLinesOptions(
  options: LinesOptions,
  known: readonly string[] = LINES_OPTIONS,
): LineSettings {
  checkKeys(options, 'options', known);
  const { from = 'stdout', encoding, maxLength } = options;
  if (from !== 'stdout' && from !== 'stderr') throw invalid('options.from', "'stdout' or 'stderr'", from);
  return {
    from,
    encoding: encoding === undefined ? undefined : checkEncoding(encoding, 'options.encoding'),
    maxLength: maxLength === undefined ? undefined : checkNumber(maxLength, 'options.maxLength', 0),
  };
}

export interface LineRequest {
  resolve(line: string | null): void;
  reject(error: unknown): void;
}

/** Hands out a stream's lines in the order they were asked for, and reads only when it has none left. */
export class LineReader {
  readonly encoding: string;
  maxLength = DEFAULT_MAX_LENGTH;
  readonly #stream: Readable;
  readonly #decoder: Decoder;
  readonly #splitter = new LineSplitter();
  readonly #requests: LineRequest[] = [];
  #lines: string[] = [];
  #next = 0;
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(stream: Readable, encoding = 'utf-8') {
    this.#stream = stream;
    this.encoding = encoding;
    this.#decoder = createDecoder(encoding);
    const serve = (): void => this.#serve();
    stream.on('readable', serve).on('end', serve).on('close', serve).on('error', serve);
  }

  /** The next line, if it is at hand and nobody is ahead in the queue. */
  takeNow(): string | undefined {
    const line = this.#lines[this.#next];
    if (line === undefined || line.length > this.maxLength || this.#requests.length > 0) return undefined;
    this.#next++;
    return line;
  }

  request(request: LineRequest): void {
    this.#requests.push(request);
    this.#serve();
  }

  /** The line that it would have had goes to the next request. */
  cancel(request: LineRequest): void {
    const index = this.#requests.indexOf(request);
    if (index >= 0) this.#requests.splice(index, 1);
  }

  #serve(): void {
    for (let request = this.#requests[0]; request; request = this.#requests[0]) {
      const line = this.#lines[this.#next];
      const tooLong = (line?.length ?? this.#splitter.unfinishedLength) > this.maxLength;
      if (line === undefined && !tooLong && !this.#ended) {
        if (this.#refill()) continue;
        return;
      }
      this.#requests.shift();
      if (tooLong) request.reject(this.#tooLong());
      else if (line !== undefined) request.resolve(this.#lines[this.#next++] as string);
      else if (this.#failure) request.reject(this.#failure.error);
      else request.resolve(null);
    }
  }

  #refill(): boolean {
    const stream = this.#stream;
    const chunk: Buffer | string | null = stream.destroyed ? null : stream.read();
    if (chunk === null && !stream.readableEnded && !stream.destroyed) return false;
    this.#next = 0;
    try {
      if (chunk !== null) {
        this.#lines = this.#splitter.write(typeof chunk === 'string' ? chunk : this.#decoder.write(chunk));
        return true;
      }
      this.#lines = [...this.#splitter.write(this.#decoder.end()), ...this.#splitter.end()];
      if (stream.errored) this.#failure = { error: stream.errored };
    } catch (cause) {
      this.#lines = [];
      this.#failure = {
        error: Object.assign(new RangeError('A line is too long for a string', { cause }), {
          code: 'ERR_STRING_TOO_LONG',
        }),
      };
    }
    this.#ended = true;
    return true;
  }

  #tooLong(): Error {
    const message = `A line is longer than maxLength, ${this.maxLength} characters`;
    return Object.assign(new RangeError(message), { code: 'ERR_LINE_TOO_LONG' });
  }
}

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
    if (wasOpen) await source.close(usedUp);
    return { done: true, value: undefined };
  };
  const wait = async (): Promise<IteratorResult<string>> => {
    let value: string | null;
    try {
      const opened = reader ?? source.open();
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
