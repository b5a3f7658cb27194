// The drop-in's one bundle. `procward/child_process` and `procward/register` are thin entries over it.
import builtin from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';
import { keepOurLauncher, withOurLauncher } from './intercept.js';

const LAUNCHERS = ['exec', 'execFile', 'execFileSync', 'execSync', 'fork', 'spawn', 'spawnSync'] as const;

type Launcher = ((...args: never[]) => unknown) & { [promisify.custom]?: Launcher };

function throughUs(original: Launcher): Launcher {
  function launcher(this: unknown, ...args: never[]): unknown {
    return withOurLauncher(() => original.apply(this, args));
  }
  Object.defineProperties(launcher, { name: { value: original.name }, length: { value: original.length } });
  const promised = original[promisify.custom];
  // `promisify` sets a promise form's `promisify.custom` to that same function, which would recurse here for ever.
  if (promised && promised !== original)
    Object.defineProperty(launcher, promisify.custom, { value: throughUs(promised) });
  return launcher;
}

const launchers = Object.fromEntries(LAUNCHERS.map((name) => [name, throughUs(builtin[name])]));

export const childProcess: typeof builtin = { ...builtin, ...launchers };

export function register(): void {
  keepOurLauncher();
  Object.assign(builtin, launchers);
  syncBuiltinESMExports();
}
