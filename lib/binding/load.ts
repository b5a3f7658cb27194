import { join } from 'node:path';
import { explainLoadFailure } from './load-error.js';
import type { Addon } from './protocol.js';

interface NodeGypBuild {
  (folder: string): Partial<Addon>;
  path(folder: string): string;
}

let loaded: Addon | undefined;

function load(): Addon {
  const folder = process.env.PROCWARD_PREBUILD || join(__dirname, '..');
  const nodeGypBuild: NodeGypBuild = require('node-gyp-build');
  let file: string | undefined;
  try {
    file = nodeGypBuild.path(folder);
    const found = nodeGypBuild(folder);
    // The search takes any addon that it meets, and around a bundle or beside the executable there are others.
    if (typeof found.Session !== 'function') throw new Error('it is the addon of another package');
    return found as Addon;
  } catch (cause) {
    throw explainLoadFailure(cause as NodeJS.ErrnoException, folder, file);
  }
}

/** Loaded at first use, so that importing the package costs little. */
export function addon(): Addon {
  loaded ??= load();
  return loaded;
}
