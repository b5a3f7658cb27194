import type { Decoder } from './decode.js';
import { createDecoder } from './decode.js';
import { LineSplitter } from './line-splitter.js';

/** What a stream gives: bytes, or text once it has an encoding. */
export type Piece = Buffer | string;

const LF = 0x0a;

/** Where the first `count` lines end. */
function offsetAfterLines(source: Piece, count: number, encoding: string): number {
  const wide = typeof source !== 'string' && encoding.startsWith('utf-16');
  const lineFeed = wide ? (encoding === 'utf-16le' ? '\n\0' : '\0\n') : '\n';
  let offset = 0;
  for (let left = count; left > 0; ) {
    const found = source.indexOf(lineFeed, offset);
    if (found < 0) return source.length;
    // In UTF-16 those two bytes may also be the halves of two other characters.
    const aligned = !wide || found % 2 === 0;
    offset = found + (aligned ? lineFeed.length : 1);
    if (aligned) left--;
  }
  return offset;
}

export const slicePiece = (piece: Piece, start: number, end?: number): Piece =>
  typeof piece === 'string' ? piece.slice(start, end) : piece.subarray(start, end);

/** Decoded lines that wait to be handed out. It keeps the pieces that they came from, to give back the rest. */
export class LineBatch {
  #decoder: Decoder;
  #splitter = new LineSplitter();
  #lines: string[] = [];
  #next = 0;
  /** The source of `#lines` and of the unfinished line after them. */
  #pieces: Piece[] = [];
  #pastStart = false;

  constructor(encoding: string) {
    this.#decoder = createDecoder(encoding);
  }

  get unfinishedLength(): number {
    return this.#splitter.unfinishedLength;
  }

  peek(): string | undefined {
    return this.#lines[this.#next];
  }

  take(): string {
    return this.#lines[this.#next++] as string;
  }

  /** Only once every line has been taken. */
  add(piece: Piece): void {
    if (this.#lines.length > 0) this.#pieces = this.untaken();
    this.#pieces.push(piece);
    this.#next = 0;
    this.#lines = [];
    this.#lines = this.#splitter.write(typeof piece === 'string' ? piece : this.#decoder.write(piece));
  }

  /** The source has ended, so what is unfinished is a line too. Only once every line has been taken. */
  end(): void {
    this.#pieces = [];
    this.#next = 0;
    this.#lines = [];
    this.#lines = [...this.#splitter.write(this.#decoder.end()), ...this.#splitter.end()];
  }

  /** Empties it, and returns what is untaken. */
  giveUp(): Piece[] {
    const rest = this.untaken();
    // A byte-order mark counts only at the very start, which is given back too if no line has been taken.
    if (rest.length > 0) this.#decoder = createDecoder(this.#decoder.encoding, !this.#pastStart);
    this.#splitter = new LineSplitter();
    this.#pieces = [];
    this.#lines = [];
    this.#next = 0;
    return rest;
  }

  /** The source from the first line that has not been taken. */
  untaken(): Piece[] {
    const pieces = this.#pieces;
    if (this.#next === 0) return pieces;
    this.#pastStart = true;
    const { encoding } = this.#decoder;
    const last = pieces.at(-1);
    const endsWithLine =
      typeof last === 'object' && last[last.length - 1] === LF && !encoding.startsWith('utf-16');
    if (endsWithLine && this.#next === this.#lines.length) return [];
    const whole = pieces.some((piece) => typeof piece === 'string')
      ? pieces.join('')
      : Buffer.concat(pieces as Buffer[]);
    const rest = slicePiece(whole, offsetAfterLines(whole, this.#next, encoding));
    return rest.length > 0 ? [rest] : [];
  }
}
