import { toNamespacedPath } from 'node:path';
import { type Attempt, explainFailedSetup, explainLoadFailure, explainMissingLibuv } from './load-error.js';
import { findBinary, placesToSearch } from './load-path.js';
import type { Addon, NativeError } from './protocol.js';

// scripts/build-js.mjs fills these in, from package.json and native/binding/version.h.
declare const PACKAGE_VERSION: string;
declare const PROTOCOL_VERSION: number;

/** What a binary says of itself and of its host. These names stay the same in every version. */
interface Identity {
  packageVersion: string;
  protocolVersion: number;
  hostHasLibuv: boolean;
}

let loaded: Addon | undefined;

// A bundler would rewrite `require`, and a test runner may mock it. Both leave `process.dlopen` alone.
function open(file: string): Addon & Identity {
  const target = { exports: {} as Partial<Addon & Identity> };
  process.dlopen(target, toNamespacedPath(file));
  const { Session, packageVersion, protocolVersion } = target.exports;
  if (typeof Session !== 'function') throw new Error('it is the addon of another package');
  if (packageVersion !== PACKAGE_VERSION || protocolVersion !== PROTOCOL_VERSION) {
    const theirs = packageVersion ? `${packageVersion} (protocol ${protocolVersion})` : 'an earlier release';
    throw new Error(`it is from procward ${theirs}, not ${PACKAGE_VERSION} (protocol ${PROTOCOL_VERSION})`);
  }
  return target.exports as Addon & Identity;
}

function load(): Addon {
  const attempts: Attempt[] = [];
  for (const place of placesToSearch()) {
    const file = findBinary(place);
    let found: (Addon & Identity) | undefined;
    let cause: Attempt['cause'];
    try {
      if (file !== undefined) found = open(file);
    } catch (error) {
      // The addon throws a plain record if it is the right binary but cannot set itself up.
      if (!('message' in (error as object))) throw explainFailedSetup(error as NativeError);
      cause = error as Error;
    }
    if (found?.hostHasLibuv) return found;
    // A host without libuv either lacks a function, so that the system refuses the binary, or only has stubs.
    if (
      found ||
      /(?:undefined symbol|symbol not found)\W.*\b_?uv_|\buv_\w+: symbol not found/i.test(`${cause}`)
    )
      throw explainMissingLibuv(cause);
    attempts.push({ ...place, file, cause });
  }
  throw explainLoadFailure(attempts);
}

/** Loaded at first use, so that importing the package costs little and never fails. */
export function addon(): Addon {
  loaded ??= load();
  return loaded;
}
