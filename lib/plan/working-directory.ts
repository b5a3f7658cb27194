import { realpathSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { addon } from '../binding/load.js';
import type { NativeText } from '../binding/protocol.js';

/**
 * Makes a child's directory absolute, as text. Returns `undefined` if it is relative and our own directory has been
 * deleted. We ask the system for our directory, because `process.cwd()` answers from a cache that a rename or native
 * code can leave stale.
 */
export function absoluteDirectory(cwd: NativeText, encoding: 'utf8' | 'latin1' = 'utf8'): string | undefined {
  const path = Buffer.from(cwd).toString(encoding);
  const base = isAbsolute(path) ? path : addon().workingDirectory()?.toString(encoding);
  return base === undefined ? undefined : resolve(base, path);
}

const TIDY_ABSOLUTE_PATH = /^(\/[^/.][^/]*)+$/;
const GOES_UP = /(^|\/)\.\.(\/|$)/;

/**
 * The value of `PWD` for a POSIX child, or null if it cannot be known. It must be absolute and have no `.` or `..`.
 * Symbolic links stay in it, as after a shell's `cd`.
 */
export function pwdOf(cwd: NativeText, inNewRoot: boolean): NativeText | null {
  if (typeof cwd === 'string' && TIDY_ABSOLUTE_PATH.test(cwd)) return cwd;
  // Latin-1 has one character for each byte, so it carries names that are not UTF-8.
  const path = Buffer.from(cwd).toString('latin1');
  if (!GOES_UP.test(path)) {
    const absolute = inNewRoot ? resolve('/', path) : absoluteDirectory(cwd, 'latin1');
    return absolute === undefined ? null : Buffer.from(absolute, 'latin1');
  }
  // Only the file system knows where ".." leads after a symbolic link.
  try {
    return inNewRoot ? null : realpathSync.native(Buffer.from(cwd), 'buffer');
  } catch {
    return null;
  }
}
