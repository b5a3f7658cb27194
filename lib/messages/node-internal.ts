// Node keeps messages whose `cmd` begins with NODE_ for itself. Most concern sockets that are passed along the
// channel. We take no sockets, but the child waits for answers, and sends nothing more until it has them.

interface Internal {
  cmd: string;
  key?: unknown;
  /** With NODE_HANDLE, the message that the socket came with. */
  msg?: unknown;
}

const LONGEST_KEY = 1024;

export function isInternal(message: unknown): message is Internal {
  if (typeof message !== 'object' || message === null) return false;
  const { cmd } = message as { cmd?: unknown };
  return typeof cmd === 'string' && cmd.length > 5 && cmd.startsWith('NODE_');
}

/** What Node in the child expects in return, if anything. */
export function answerTo({ cmd, key }: Internal): object | undefined {
  if (cmd === 'NODE_HANDLE') return { cmd: 'NODE_HANDLE_ACK' };
  // A server in the child asks about the connections that it has passed on, when it counts them or closes.
  if (typeof key !== 'string' || key.length > LONGEST_KEY) return undefined;
  if (cmd === 'NODE_SOCKET_GET_COUNT') return { cmd: 'NODE_SOCKET_COUNT', key, count: 0 };
  if (cmd === 'NODE_SOCKET_NOTIFY_CLOSE') return { cmd: 'NODE_SOCKET_ALL_CLOSED', key };
  return undefined;
}
