import type { Readable } from 'node:stream';
import type { Piece } from './line-batch.js';
import { LineBatch, slicePiece } from './line-batch.js';
import { DEFAULT_MAX_LENGTH, lineTooLong } from './line-options.js';

export interface LineRequest {
  resolve(line: string | null): void;
  reject(error: unknown): void;
}

/** Something that hands out lines in the order they were asked for. */
export interface LineQueue {
  /** The next line, if it is at hand and nobody is ahead in the queue. */
  takeNow(): string | undefined;
  request(request: LineRequest): void;
  /** The line that the request would have had goes to the next one. */
  cancel(request: LineRequest): void;
  /** During a loop, lines are decoded many at a time, and a stream moves only at the loop's pace. */
  countLoop(change: 1 | -1): void;
}

/** How far a stream that others consume may get ahead of the lines that are asked for. */
const MOST_COPIED = 4 * 1024 * 1024;

/** How long it is then held back, in case the caller is only slow and has not stopped reading lines. */
const PATIENCE_MS = 2000;

/** A single line is looked for in this much at first. */
const SHORT_READ = 1024;

/**
 * Hands out a stream's lines in the order they were asked for. Whenever nobody is asking, it puts back what it
 * has read beyond them and lets go, so that the stream is an ordinary one again.
 *
 * A stream that has other consumers shows them all that is read from it, so nothing can be put back. The
 * reader then follows along, with copies of what they get.
 */
export class LineReader implements LineQueue {
  readonly encoding: string;
  maxLength = DEFAULT_MAX_LENGTH;
  readonly #stream: Readable;
  readonly #batch: LineBatch;
  readonly #requests: LineRequest[] = [];
  #copies: Piece[] | undefined;
  #copiedLength = 0;
  #patience: NodeJS.Timeout | undefined;
  #fellBehind = false;
  #loops = 0;
  #listening = false;
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(stream: Readable, encoding = 'utf-8') {
    this.#stream = stream;
    this.encoding = encoding;
    this.#batch = new LineBatch(encoding);
    stream.on('error', this.#serve);
    this.#followOthers();
  }

  takeNow(): string | undefined {
    const line = this.#batch.peek();
    if (line === undefined || line.length > this.maxLength || this.#requests.length > 0) return undefined;
    return this.#batch.take();
  }

  /** What has been taken from the stream and not yet been returned as a line. */
  unreturned(): Piece[] {
    return [...this.#batch.untaken(), ...(this.#copies ?? [])];
  }

  request(request: LineRequest): void {
    if (this.#fellBehind) {
      this.#fellBehind = false;
      const message = "Lines have been skipped: the stream's other consumers got too far ahead of readLine";
      request.reject(Object.assign(new RangeError(message), { code: 'ENOBUFS' }));
      return;
    }
    this.#patience?.refresh();
    this.#requests.push(request);
    this.#serve();
  }

  cancel(request: LineRequest): void {
    const index = this.#requests.indexOf(request);
    if (index < 0) return;
    this.#requests.splice(index, 1);
    this.#serve();
  }

  countLoop(change: 1 | -1): void {
    this.#loops += change;
    this.#serve();
  }

  readonly #serve = (): void => {
    const batch = this.#batch;
    for (let request = this.#requests[0]; request; request = this.#requests[0]) {
      const line = batch.peek();
      const tooLong = (line?.length ?? batch.unfinishedLength) > this.maxLength;
      if (line === undefined && !tooLong && !this.#ended) {
        if (this.#refill()) continue;
        break;
      }
      this.#requests.shift();
      if (tooLong) request.reject(lineTooLong(this.maxLength));
      else if (line !== undefined) request.resolve(batch.take());
      else if (this.#failure) request.reject(this.#failure.error);
      else request.resolve(null);
    }
    if (this.#copiedLength <= MOST_COPIED) this.#stopHoldingBack();
    if (this.#requests.length + this.#loops > 0 || this.#patience) this.#listen(true);
    else this.#letGo();
  };

  /** A loop that was dropped without `return` must not hold the stream against `resume()`. */
  readonly #onResume = (): void => {
    const stream = this.#stream;
    if (this.#requests.length > 0 || this.#copies || stream.listenerCount('data') > 0) return;
    this.#letGo();
    stream.resume();
  };

  #listen(wanted: boolean): void {
    if (wanted === this.#listening) return;
    if (wanted) this.#followOthers();
    this.#listening = wanted;
    const change = wanted ? 'on' : 'off';
    for (const event of ['readable', 'end', 'close']) this.#stream[change](event, this.#serve);
    this.#stream[change]('resume', this.#onResume);
  }

  #letGo(): void {
    const stream = this.#stream;
    if (!this.#copies && !this.#ended && !stream.readableEnded && !stream.destroyed)
      for (const piece of this.#batch.giveUp().reverse()) this.#putBack(piece);
    this.#listen(false);
  }

  #putBack(piece: Piece): void {
    if (piece.length > 0) this.#stream.unshift(piece, this.#stream.readableEncoding ?? undefined);
  }

  #followOthers(): void {
    const stream = this.#stream;
    if (this.#copies || (!stream.readableFlowing && stream.listenerCount('data') === 0)) return;
    this.#copies = [];
    stream.on('data', this.#copy);
  }

  readonly #copy = (piece: Piece): void => {
    this.#copies?.push(piece);
    this.#copiedLength += piece.length;
    if (this.#copiedLength <= MOST_COPIED || this.#requests.length + this.#loops > 0) return;
    this.#patience ??= setTimeout(this.#stopFollowing, PATIENCE_MS);
    this.#listen(true);
  };

  #stopHoldingBack(): void {
    if (this.#patience) clearTimeout(this.#patience);
    this.#patience = undefined;
  }

  readonly #stopFollowing = (): void => {
    this.#patience = undefined;
    if (this.#loops > 0) return;
    this.#stream.off('data', this.#copy);
    this.#copies = undefined;
    this.#copiedLength = 0;
    this.#batch.giveUp();
    this.#fellBehind = true;
    this.#listen(false);
  };

  #read(): Piece | null {
    const stream = this.#stream;
    this.#followOthers();
    if (this.#copies) {
      if (this.#copies.length === 0 && !stream.destroyed) stream.read();
      const copy = this.#copies.shift();
      this.#copiedLength -= copy?.length ?? 0;
      return copy ?? null;
    }
    if (stream.destroyed) return null;
    // Emptying the stream's buffer for one line would have it read more each time, without limit.
    const enough = Math.min(SHORT_READ + this.#batch.unfinishedLength, stream.readableHighWaterMark);
    const piece: Piece | null = stream.read(
      this.#loops > 0 || stream.readableLength <= enough ? undefined : enough,
    );
    if (piece === null) return null;
    // A loop leaves the last line in the stream. An empty stream may end, and nothing could be put back then.
    const lineFeed = this.#loops > 0 ? piece.lastIndexOf('\n', piece.length - 2) : piece.indexOf('\n');
    if (lineFeed < 0) return piece;
    this.#putBack(slicePiece(piece, lineFeed + 1));
    return slicePiece(piece, 0, lineFeed + 1);
  }

  #refill(): boolean {
    const stream = this.#stream;
    const piece = this.#read();
    if (piece === null && !stream.readableEnded && !stream.destroyed) return false;
    try {
      if (piece !== null) {
        this.#batch.add(piece);
        return true;
      }
      this.#batch.end();
      if (stream.errored) this.#failure = { error: stream.errored };
    } catch (cause) {
      this.#failure = {
        error: Object.assign(new RangeError('A line is too long for a string', { cause }), {
          code: 'ERR_STRING_TOO_LONG',
        }),
      };
    }
    this.#ended = true;
    return true;
  }
}
