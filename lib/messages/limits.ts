/** The longest message, in either direction, as it is serialized. */
export const MOST_MESSAGE_BYTES: number = 64 * 1024 * 1024;

/** Its `message` completes "Process 123 has sent ...". */
export class BadMessage extends Error {
  readonly code: 'EBADMSG' | 'EMSGSIZE';

  constructor(message: string, code: BadMessage['code'] = 'EBADMSG') {
    super(message);
    this.code = code;
  }
}

export function tooLarge(): BadMessage {
  return new BadMessage(`a message over the limit of ${MOST_MESSAGE_BYTES} bytes`, 'EMSGSIZE');
}
