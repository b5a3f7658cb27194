// Makes a Node that runs on musl. No registry has one, so this relinks Node's build for glibc: on x64 the two
// libraries agree on nearly all of their interface. Needs Debian's musl-tools and patchelf.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fetchNode, root } from '../../scripts/tools.mjs';

const GLIBC_LOADER = 'ld-linux-x86-64.so.2';
const outputOf = (file, ...args) => execFileSync(file, args, { encoding: 'utf8' }).trim();

/** Returns the path of the program. It maps no part of glibc. */
export function buildMuslNode() {
  const folder = join(root, '.cache', 'musl');
  const node = join(folder, 'node');
  mkdirSync(folder, { recursive: true });
  // musl's loader answers for glibc's libraries by itself, except for the loader. The extras take that name.
  outputOf(
    'musl-gcc',
    '-shared',
    '-fPIC',
    '-o',
    join(folder, GLIBC_LOADER),
    join(root, 'test/musl/glibc-extras.c'),
  );
  for (const name of ['libstdc++.so.6', 'libgcc_s.so.1'])
    copyFileSync(outputOf('c++', `-print-file-name=${name}`), join(folder, name));
  copyFileSync(join(fetchNode(20, 'x64'), 'bin', 'node'), node);
  outputOf('patchelf', '--set-interpreter', '/lib/ld-musl-x86_64.so.1', '--set-rpath', folder, node);
  return node;
}
