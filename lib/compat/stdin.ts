// A pipe holds less than the socket that Node gives a child as stdin. Input that Node's would take at once, even
// from a child that never reads, would wait in ours and then fail with EPIPE.
import type { Socket } from 'node:net';
import { addon } from '../bundle.js';
import type { StdioEntry } from './bindings.js';

/** What a pipe takes however the writes are cut. */
export const SURE_TO_FIT = 32 * 1024;

/** Linux counts wide pipes against an allowance, past which all of the user's new pipes are tiny. */
const MOST_WIDE_PIPES = 16;

let widePipes = 0;

/** Widens the pipe just before a write that might not fit. Call it before Node makes the stream. */
export function widenOnDemand(stdin: StdioEntry): void {
  let stream: Socket | undefined;
  Object.defineProperty(stdin, 'socket', {
    enumerable: true,
    get: () => stream,
    set(socket: Socket) {
      stream = socket;
      watchWrites(socket, stdin.handle?.fd ?? -1);
    },
  });
}

function watchWrites(socket: Socket, descriptor: number): void {
  let wide = false;
  const makeRoom = (): void => {
    if (wide || widePipes === MOST_WIDE_PIPES || socket.destroyed) return;
    if (socket.bytesWritten + socket.writableLength <= SURE_TO_FIT) return;
    wide = true;
    widePipes++;
    socket.once('close', () => widePipes--);
    addon().widenPipe(descriptor);
  };
  for (const name of ['_write', '_writev']) {
    Object.defineProperty(socket, name, {
      configurable: true,
      writable: true,
      value(...call: unknown[]): unknown {
        makeRoom();
        // Looked up each time, so that a later patch of the prototype is not passed over.
        return Object.getPrototypeOf(socket)[name].apply(socket, call);
      },
    });
  }
}
