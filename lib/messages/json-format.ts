import type { Format, Parsed } from './format.js';
import { BadMessage, MOST_MESSAGE_BYTES, tooLarge } from './limits.js';
import type { UnreadBytes } from './unread-bytes.js';

const NEWLINE = 0x0a;

/** A message is one line of JSON. */
export class JsonFormat implements Format {
  readonly overhead = 1;
  /** How many unread bytes are known to hold no newline. */
  #searched = 0;

  serialize(value: unknown): Buffer {
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) throw new TypeError('JSON has no form for it');
    return Buffer.from(`${text}\n`);
  }

  parse(unread: UnreadBytes): Parsed | undefined {
    const { buffer, start, end } = unread;
    if (start === end) return undefined;
    const filled = end === buffer.length ? buffer : buffer.subarray(0, end);
    const newline = filled.indexOf(NEWLINE, start + this.#searched);
    const size = (newline < 0 ? end : newline) - start;
    if (size > MOST_MESSAGE_BYTES) throw tooLarge();
    this.#searched = newline < 0 ? size : 0;
    if (newline < 0) return undefined;
    unread.skip(size + 1);
    try {
      return { value: JSON.parse(buffer.toString('utf8', start, newline)), size };
    } catch {
      // The parser's own message quotes the text, which may be a secret.
      throw new BadMessage('a message that is not JSON');
    }
  }
}
