import { join } from 'node:path';

function isOurPackage(folder: string): boolean {
  try {
    const { readFileSync } = require('node:fs') as typeof import('node:fs');
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name === 'procward';
  } catch {
    return false;
  }
}

function cureFor(cause: NodeJS.ErrnoException, folder: string, file: string | undefined): string {
  if (cause.code === 'ERR_DLOPEN_DISABLED')
    return 'Start Node without --no-addons, and under the permission model with --allow-addons.';
  if (process.env.PROCWARD_PREBUILD)
    return 'PROCWARD_PREBUILD is set. Unset it, or name the folder that holds prebuilds/.';
  if (!isOurPackage(folder))
    return 'procward seems to have been bundled. Mark it as external (esbuild --external:procward) and ship it in node_modules.';
  if (/\.asar[\\/]/.test(folder))
    return 'Package the app with its binaries outside the archive: unpack "**/node_modules/procward/**/*.node".';
  if (!['linux', 'darwin', 'win32'].includes(process.platform))
    return 'procward runs on Linux, macOS and Windows only.';
  const rebuild = 'Run `npm rebuild procward` to compile it here; that needs Python 3 and a C++20 compiler.';
  if (process.platform !== 'linux' || !file?.startsWith(join(folder, 'prebuilds'))) return rebuild;
  // node-gyp-build takes Alpine, and nothing else, for musl.
  const other = file?.endsWith('.musl.node') ? 'glibc' : 'musl';
  return `${rebuild} If this Node is built on ${other}, set LIBC=${other} instead.`;
}

/** `file` is the binary that was chosen, if the search found one. */
export function explainLoadFailure(
  cause: NodeJS.ErrnoException,
  folder: string,
  file: string | undefined,
): NodeJS.ErrnoException {
  const { electron, node } = process.versions;
  const platform = `${process.platform}-${process.arch}`;
  const lines = [
    `procward cannot load its native addon on ${platform}, in ${electron ? `Electron ${electron}` : `Node ${node}`}.`,
    file === undefined
      ? `Found none for this system in ${join(folder, 'build', 'Release')} or ${join(folder, 'prebuilds', platform)}.`
      : `Tried ${file}: ${cause.message.replace(`${file}: `, '').trim()}`,
    cureFor(cause, folder, file),
  ];
  const code = cause.code === 'ERR_DLOPEN_DISABLED' ? cause.code : 'ERR_DLOPEN_FAILED';
  return Object.assign(new Error(lines.join('\n'), { cause }), { code });
}
