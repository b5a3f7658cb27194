import type { Execution } from '../execution/execution.js';
import type { Decoder } from '../text/decode.js';
import { createDecoder } from '../text/decode.js';
import type { Piece } from '../text/line-batch.js';
import { DEFAULT_MAX_LENGTH, lineTooLong } from '../text/line-options.js';
import { LineSplitter } from '../text/line-splitter.js';
import { callBack } from './forward.js';
import type { OutputPipe } from './output-pipe.js';

/** Calls `onLine` for each line of the pieces that it is given, and takes nothing away from anyone. */
export class LineWatch {
  readonly #decoder: Decoder;
  readonly #splitter = new LineSplitter();
  readonly #onLine: (line: string) => void;

  constructor(encoding: string, onLine: (line: string) => void) {
    this.#decoder = createDecoder(encoding);
    this.#onLine = onLine;
  }

  /** Throws for a line that would otherwise grow without limit. */
  write(piece: Piece): void {
    const lines = this.#splitter.write(typeof piece === 'string' ? piece : this.#decoder.write(piece));
    for (let i = 0; i < lines.length; i++) this.#onLine(lines[i] as string);
    if (this.#splitter.unfinishedLength > DEFAULT_MAX_LENGTH) throw lineTooLong(DEFAULT_MAX_LENGTH);
  }

  end(): void {
    this.write(this.#decoder.end());
    for (const line of this.#splitter.end()) this.#onLine(line);
  }
}

export type OnLine = (line: string, from: 'stdout' | 'stderr') => unknown;

export function forwardLines(execution: Execution, pipe: OutputPipe, onLine: OnLine, encoding: string): void {
  const from = pipe.target === 2 ? 'stderr' : 'stdout';
  const watch = new LineWatch(encoding, (line) => {
    const returned = onLine(line, from);
    if (returned !== undefined) callBack(execution, () => returned);
  });
  pipe.subscribe({
    onChunk: (bytes) => callBack(execution, () => watch.write(bytes)),
    onEnd: () => callBack(execution, () => watch.end()),
  });
}
