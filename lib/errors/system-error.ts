import type { NativeError } from '../binding/protocol.js';
import { isWindows } from '../support/platform.js';
import { printable } from '../support/printable.js';

/** The native side throws plain records; anything else that it throws is already an `Error`. */
export function isNativeError(thrown: unknown): thrown is NativeError {
  return (
    typeof thrown === 'object' &&
    thrown !== null &&
    'reason' in thrown &&
    'step' in thrown &&
    !('stack' in thrown)
  );
}

/** Negative on POSIX, as in Node's own errors; the Win32 number on Windows. */
export function toErrno({ number, code }: Pick<NativeError, 'number' | 'code'>): number {
  if (number !== 0) return isWindows ? number : -number;
  const known = (require('node:os') as typeof import('node:os')).constants.errno as Record<string, number>;
  return isWindows || known[code] === undefined ? 0 : -known[code];
}

/** A refusal by the system outside a launch. `action` completes "Cannot ...". */
export function systemError(failure: NativeError, action: string): NodeJS.ErrnoException {
  const { code, syscall, path, reason } = failure;
  const message = `Cannot ${action}: ${path === '' ? '' : `${printable(path)}: `}${printable(reason)} (${code})`;
  return Object.assign(
    new Error(message),
    { code, errno: toErrno(failure), syscall },
    path === '' ? {} : { path },
  );
}

export function callSystem<T>(action: string, call: () => T): T {
  try {
    return call();
  } catch (thrown) {
    throw isNativeError(thrown) ? systemError(thrown, action) : thrown;
  }
}

/**
 * The error for an option that this platform cannot honour. Like a native error, it is a plain record, and the code
 * that catches it builds the message.
 */
export function unsupported(step: string, reason: string): NativeError {
  return { code: 'ENOTSUP', number: 0, syscall: '', step, path: '', reason };
}
