// A binary from older sources would disagree with the JavaScript beside it, so no tarball may hold one.
// A release fails unless all are there and fresh. With --prune, for a plain pack, stale ones are removed.
import { remove, stateOf, targets } from './targets.mjs';

if (process.argv.includes('--prune')) {
  for (const target of targets.filter((each) => stateOf(each) === 'stale')) {
    console.error(`Removing ${target.file}, which was not built from these sources.`);
    remove(target);
  }
} else {
  const faults = targets.filter((each) => stateOf(each) !== 'fresh');
  for (const target of faults) console.error(`${target.file} is ${stateOf(target)}.`);
  if (faults.length > 0) {
    console.error(
      'A release needs every binary, cross-compiled from these sources. `npm run prebuilds` makes them.',
    );
    process.exitCode = 1;
  }
}
