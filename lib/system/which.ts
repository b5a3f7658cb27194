import { addon } from '../binding/load.js';
import { checkKeys, checkPath, checkText, optional } from '../checks/values.js';
import { callSystem } from '../errors/system-error.js';
import { inheritedValue } from '../support/variables.js';
import type { PathLike } from '../types/options.js';

/** The options of `which`. */
export interface WhichOptions {
  /** The list to search. Default `process.env.PATH`. */
  path?: string | Uint8Array | undefined;
  /** Where a relative name or entry starts from. */
  cwd?: PathLike | undefined;
}

/** The absolute path of the program that a launch would run for this name, or `null`. */
export function which(name: PathLike, options: WhichOptions = {}): string | null {
  const { path, cwd } = checkKeys(options, 'options', ['path', 'cwd']);
  return callSystem('look for a program', () =>
    addon().which(
      checkPath(name, 'name'),
      optional(path, (value) => checkText(value, 'options.path')) ?? inheritedValue('PATH'),
      optional(cwd, (value) => checkPath(value, 'options.cwd')),
      inheritedValue('PATHEXT'),
    ),
  );
}
