// On Windows, libuv wraps each write to a channel in a frame. Its header is four little-endian numbers of 32 bits:
// flags, one that is ignored, the length of the data, and zero. A description of a socket may follow, and then the
// data.

import { BadMessage } from './limits.js';
import { UnreadBytes } from './unread-bytes.js';

const HEADER_BYTES = 16;
const SOCKET_BYTES = 632;
const HAS_DATA = 1;
const HAS_SOCKET = 2;
const ALL_FLAGS = 7;

export function frame(data: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(HAS_DATA, 0);
  header.writeUInt32LE(data.length, 8);
  return Buffer.concat([header, data]);
}

/** Takes the data out of frames, however they are cut. */
export class FrameReader {
  readonly #unread = new UnreadBytes();
  #dataLeft = 0;

  get insideFrame(): boolean {
    return this.#dataLeft > 0 || this.#unread.length > 0;
  }

  add(bytes: Buffer): void {
    this.#unread.add(bytes);
  }

  /** The next piece of data, if any has come. Throws at a header that is not one. */
  read(): Buffer | undefined {
    const unread = this.#unread;
    while (this.#dataLeft === 0) {
      if (unread.length < HEADER_BYTES) return undefined;
      const field = (index: number): number => unread.buffer.readUInt32LE(unread.start + 4 * index);
      const flags = field(0);
      const length = field(2);
      if (flags > ALL_FLAGS || field(3) !== 0 || (length > 0 && !(flags & HAS_DATA)))
        throw new BadMessage("bytes that are not in the frames of Node's channel");
      const prelude = HEADER_BYTES + (flags & HAS_SOCKET ? SOCKET_BYTES : 0);
      if (unread.length < prelude) return undefined;
      unread.skip(prelude);
      this.#dataLeft = length;
    }
    const count = Math.min(this.#dataLeft, unread.length);
    this.#dataLeft -= count;
    return count === 0 ? undefined : unread.take(count);
  }
}
