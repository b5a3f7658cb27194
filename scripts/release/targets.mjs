// The prebuilt binaries of a release, and whether each was made from the sources as they are now.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { headers, sources } from '../sources.cjs';
import { root } from '../tools.mjs';

const zigNames = { x64: 'x86_64', arm64: 'aarch64' };

function target(platform, arch, system, zigSystem, libc) {
  // node-gyp-build takes the name with the most tags that fit. @electron/rebuild knows only these names, without
  // a tag for glibc, and would compile the addon again if it did not find one.
  const tags = ['node', 'napi', ...(arch === 'arm64' ? ['armv8'] : []), ...(libc === 'musl' ? [libc] : [])];
  return {
    name: [platform, arch, libc].filter(Boolean).join('-'),
    arch,
    system,
    triple: `${zigNames[arch]}-${zigSystem}`,
    file: `prebuilds/${platform}-${arch}/${tags.join('.')}.node`,
  };
}

export const targets = ['x64', 'arm64'].flatMap((arch) => [
  target('linux', arch, 'linux', 'linux-gnu.2.17', 'glibc'),
  target('linux', arch, 'linux', 'linux-musl', 'musl'),
  target('darwin', arch, 'mac', 'macos.11.0'),
  target('win32', arch, 'win', 'windows-gnu'),
]);

/** The one that node-gyp-build picks on this machine. */
export function hostTarget() {
  const libc = process.platform === 'linux' ? (existsSync('/etc/alpine-release') ? '-musl' : '-glibc') : '';
  const name = `${process.platform}-${process.arch}${libc}`;
  const found = targets.find((each) => each.name === name);
  if (!found) throw new Error(`A release has no binary for ${name}`);
  return found;
}

const RECIPE = [
  'scripts/native-build.mjs',
  'scripts/release/cross.mjs',
  'scripts/release/glibc-stat.c',
  'scripts/release/targets.mjs',
  'scripts/windows/build.mjs',
  'scripts/windows/host-imports.mjs',
  'node_modules/node-addon-api/package.json',
];

function digest(paths) {
  const hash = createHash('sha256');
  for (const path of paths) hash.update(path).update(readFileSync(join(root, path)));
  return hash.digest('hex');
}

/** Of all that goes into the binary. */
export function sourceDigest({ system }) {
  return digest([...sources(system), ...headers(system), ...RECIPE]);
}

const stampPath = ({ file }) => join(root, `${file}.stamp`);
const stampText = ({ file }, madeFrom) => `sources ${madeFrom}\nbinary ${digest([file])}\n`;

/** `madeFrom` is taken before the build, so that an edit during it leaves the binary stale. */
export function stamp(target, madeFrom) {
  writeFileSync(stampPath(target), stampText(target, madeFrom));
}

export function stateOf(target) {
  if (!existsSync(join(root, target.file))) return 'missing';
  const found = existsSync(stampPath(target)) && readFileSync(stampPath(target), 'utf8');
  return found === stampText(target, sourceDigest(target)) ? 'fresh' : 'stale';
}

export function remove(target) {
  for (const path of [join(root, target.file), stampPath(target)]) rmSync(path, { force: true });
}
