import { refusal } from '../checks/values.js';
import { printable } from '../support/printable.js';
import { AdvancedFormat } from './advanced-format.js';
import type { Format, Parsed } from './format.js';
import { JsonFormat } from './json-format.js';
import { MOST_MESSAGE_BYTES } from './limits.js';
import { UnreadBytes } from './unread-bytes.js';
import { FrameReader, frame } from './windows-frames.js';

export type Serialization = 'json' | 'advanced';

/** Turns messages into the bytes of one channel, and back. It parses only as far as it is asked to. */
export class Codec {
  readonly #format: Format;
  readonly #frames: FrameReader | undefined;
  readonly #unread = new UnreadBytes();

  constructor(serialization: Serialization, framed: boolean) {
    this.#format = serialization === 'json' ? new JsonFormat() : new AdvancedFormat();
    this.#frames = framed ? new FrameReader() : undefined;
  }

  /** After `read` has given nothing: whether a part of a message has come. */
  get insideMessage(): boolean {
    return this.#unread.length > 0 || this.#frames?.insideFrame === true;
  }

  serialize(value: unknown): Buffer {
    let bytes: Buffer;
    try {
      bytes = this.#format.serialize(value);
    } catch (cause) {
      const why = cause instanceof Error ? `: ${printable(cause.message, 200)}` : '';
      throw Object.assign(refusal(`message cannot be serialized${why}`), { cause });
    }
    const size = bytes.length - this.#format.overhead;
    if (size > MOST_MESSAGE_BYTES)
      throw refusal(`message takes ${size} bytes, over the limit of ${MOST_MESSAGE_BYTES}`, 'EMSGSIZE');
    return this.#frames ? frame(bytes) : bytes;
  }

  add(bytes: Buffer): void {
    (this.#frames ?? this.#unread).add(bytes);
  }

  /** The next message, if all of it has come. Throws a `BadMessage`, after which the rest means nothing. */
  read(): Parsed | undefined {
    for (;;) {
      const parsed = this.#format.parse(this.#unread);
      const more = parsed ? undefined : this.#frames?.read();
      if (!more) return parsed;
      this.#unread.add(more);
    }
  }
}
