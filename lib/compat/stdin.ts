// Our stdin pipe holds less than the socket that Node uses. If the child never reads, a write that Node's socket would
// accept at once would wait on our pipe and then fail with EPIPE. So the pipe is widened when needed.

import type { Socket } from 'node:net';
import type { StdioEntry } from './bindings.js';
import type { NodeChild } from './child.js';

/** This many bytes fit in a pipe, however they are split into writes. */
export const SURE_TO_FIT = 32 * 1024;

/** Widens the pipe just before a write that might not fit. Call it before Node makes the stream. */
export function widenOnDemand(child: NodeChild, stdin: StdioEntry): void {
  let stream: Socket | undefined;
  Object.defineProperty(stdin, 'socket', {
    enumerable: true,
    get: () => stream,
    set(socket: Socket) {
      stream = socket;
      watchWrites(socket, () => child.widenPipe(stdin.handle?.fd ?? -1));
    },
  });
}

function watchWrites(socket: Socket, widen: () => void): void {
  let wide = false;
  const makeRoom = (): void => {
    if (wide || socket.destroyed) return;
    if (socket.bytesWritten + socket.writableLength <= SURE_TO_FIT) return;
    wide = true;
    widen();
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
