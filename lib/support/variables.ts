import { isWindows } from './platform.js';

/** Windows ignores case in the name of a variable. */
export const foldName = (name: string): string => (isWindows ? name.toUpperCase() : name);

/** `process.env[name]`, ignoring case on Windows even where `process.env` is a plain object. */
export function inheritedValue(name: string): string | undefined {
  const key = isWindows
    ? Object.keys(process.env).findLast((each) => foldName(each) === foldName(name))
    : name;
  const value = key === undefined ? undefined : process.env[key];
  return typeof value === 'string' ? value : undefined;
}
