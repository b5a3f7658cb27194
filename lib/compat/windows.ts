// Node's rules on Windows, where they are not those of our own API.
import { accessSync, lstatSync, statSync } from 'node:fs';
import { win32 } from 'node:path';

const pathIn = (env: string[]): string | undefined =>
  env.find((pair) => /^PATH=/i.test(pair))?.slice('PATH='.length);

/**
 * Node adds the variables that Windows needs to a child's environment. Our launcher adds all of them except `PATH`, so
 * that one is added here.
 */
export function withPath(env: string[]): string[] {
  const { PATH } = process.env;
  return pathIn(env) === undefined && PATH !== undefined ? [...env, `PATH=${PATH}`] : env;
}

/** Returns false if the check throws. */
function holds(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

/**
 * libuv asks only for a path's attributes, as `accessSync` does. `statSync` has to open the file, and fails on a
 * Store alias such as `python.exe`. `lstatSync` goes first because it answers the usual cases without throwing.
 */
function isFile(path: string): boolean {
  try {
    const entry = lstatSync(path, { throwIfNoEntry: false });
    if (!entry?.isSymbolicLink()) return entry?.isDirectory() === false;
  } catch {
    // The attributes may be readable all the same.
  }
  return holds(() => accessSync(path) === undefined) && !holds(() => statSync(path).isDirectory());
}

function foldersToSearch(file: string, env: string[]): string[] {
  if (/[\\/:]/.test(file)) return ['.'];
  const entries = pathIn(env)?.match(/"[^"]*"?[^;]*|'[^']*'?[^;]*|[^;]+/g) ?? [];
  const folders = entries.map((entry) => entry.replace(/^["']|["']$/g, ''));
  return process.env.NoDefaultCurrentDirectoryInExePath === undefined ? ['.', ...folders] : folders;
}

/**
 * Finds the .com or .exe file that Node would run. The child's directory comes before `PATH`, and `PATHEXT` plays
 * no part. Returns nothing for any other kind of file, since our launcher would run a batch file that Node refuses.
 */
export function findWindowsProgram(file: string, cwd: string | undefined, env: string[]): string | undefined {
  if (/[. \\/]$|\.(bat|cmd)$/i.test(file)) return undefined;
  const names = [...(win32.basename(file).includes('.') ? [file] : []), `${file}.com`, `${file}.exe`];
  for (const folder of foldersToSearch(file, env)) {
    const found = names.map((name) => win32.resolve(cwd ?? '.', folder, name)).find(isFile);
    if (found !== undefined) return /\.(com|exe)$/i.test(found) ? found : undefined;
  }
  return undefined;
}

/** Quotes as libuv does. Our own API also quotes wildcards, which would change what cmd.exe makes of them. */
function quoteAsNode(word: string): string {
  if (word !== '' && !/[ \t"]/.test(word)) return word;
  // Backslashes are doubled before a quote, including the closing one.
  const escaped = word.replace(/\\+"?|"/g, (run, at: number) => {
    if (run.endsWith('"')) return `${run.slice(0, -1)}\\${run}`;
    return at + run.length === word.length ? run + run : run;
  });
  return `"${escaped}"`;
}

/**
 * Builds Node's command line, and returns it in pieces that our launcher joins with spaces and does not change.
 * Returns nothing if the launcher would put the first piece in quotes.
 */
export function toCommandLine(argv: string[], verbatim: boolean): string[] | undefined {
  // Node passes text through UTF-8, which replaces unpaired surrogates.
  const line = Buffer.from((verbatim ? argv : argv.map(quoteAsNode)).join(' ')).toString();
  const space = line.indexOf(' ');
  const name = space < 0 ? line : line.slice(0, space);
  if (!name.includes('"') && /^$|\t/.test(name)) return undefined;
  return space < 0 ? [name] : [name, line.slice(space + 1)];
}

/** Electron has Node hide the console window of every child, though not the windows that the child opens. */
export const hideSetting = (windowsHide: unknown): boolean | undefined =>
  windowsHide ? true : process.versions.electron === undefined ? false : undefined;
