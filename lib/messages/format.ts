import type { UnreadBytes } from './unread-bytes.js';

export interface Parsed {
  value: unknown;
  /** Roughly the bytes that it takes up. */
  size: number;
}

/** One of Node's two ways to put messages on a channel. Each channel has an instance of its own. */
export interface Format {
  /** Throws for a value that the format cannot hold. */
  serialize(value: unknown): Buffer;
  /** How many of those bytes only mark where a message ends. */
  readonly overhead: number;
  /** Takes the next message if all of it has come. Throws for one that is malformed or too large. */
  parse(unread: UnreadBytes): Parsed | undefined;
}
