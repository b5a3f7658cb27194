// Makes a checkout ready to be packed, for `npm pack` and for an install from a git URL. The package has no
// install script, so it must already hold a binary for this machine.
//
// package.json runs this as `preprepare`, which npm calls when it sets up a git dependency. `prepare` would do
// the same, but package managers take that name in an installed package for a build script.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { root } from '../tools.mjs';
import { hostTarget, stateOf } from './targets.mjs';

process.chdir(root);

// Standard output belongs to `npm pack`, which prints the tarball's name there.
const options = { stdio: ['ignore', 2, 2] };
const node = (...args) => execFileSync(process.execPath, args, options);

if (!existsSync('node_modules/prebuildify'))
  execSync('npm ci --ignore-scripts --include=dev --dry-run=false', options);
node('scripts/setup.mjs', 'library');
node('scripts/release/check.mjs', '--prune');
if (!['fresh', 'local'].includes(stateOf(hostTarget()))) node('scripts/release/prebuilds.mjs', '--host');
