const NOTHING: Buffer = Buffer.alloc(0);

/** Bytes that have come and are not parsed yet, in one piece. What has been taken is never overwritten. */
export class UnreadBytes {
  /** They lie in here, from `start` to `end`. */
  buffer: Buffer = NOTHING;
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** Keeps `bytes` itself where it can, so the caller must not change it. */
  add(bytes: Buffer): void {
    const { length } = this;
    if (length === 0) {
      this.#hold(bytes, bytes.length);
      return;
    }
    if (this.end + bytes.length > this.buffer.length) {
      // Doubling keeps the copying linear, however small the pieces are.
      const larger = Buffer.alloc(2 * length + bytes.length);
      this.#hold(larger, this.buffer.copy(larger, 0, this.start, this.end));
    }
    this.end += bytes.copy(this.buffer, this.end);
  }

  skip(count: number): void {
    this.start += count;
    if (this.start === this.end) this.#hold(NOTHING, 0);
  }

  take(count: number): Buffer {
    const taken = this.buffer.subarray(this.start, this.start + count);
    this.skip(count);
    return taken;
  }

  #hold(buffer: Buffer, end: number): void {
    this.buffer = buffer;
    this.start = 0;
    this.end = end;
  }
}
