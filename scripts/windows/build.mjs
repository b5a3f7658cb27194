// Cross-builds for Windows x64 with MinGW-w64. `node scripts/windows/build.mjs [OUTPUT]` builds the addon.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { hostImports } from './host-imports.mjs';

const require = createRequire(import.meta.url);
export const root = resolve(fileURLToPath(new URL('../..', import.meta.url)));
const cache = join(root, '.cache', 'windows');

const CXX = 'x86_64-w64-mingw32-g++-posix';
const CC = 'x86_64-w64-mingw32-gcc-posix';

/** What the sources need from any compiler that targets Windows. Paths start from the project's root. */
export const compileFlags = [
  '-std=c++20',
  '-Inative',
  ...['-isystem', dirname(require.resolve('node-addon-api'))],
  // The running Node's own headers: node-api-headers has none for libuv.
  ...['-isystem', join(process.execPath, '..', '..', 'include', 'node')],
  ...['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'].map(
    (name) => `-D${name}`,
  ),
  ...['NOMINMAX', 'WIN32_LEAN_AND_MEAN', '_WIN32_WINNT=0x0A00'].map((name) => `-D${name}`),
  ...['BUILDING_NODE_EXTENSION', 'USING_UV_SHARED=1'].map((name) => `-D${name}`),
];
const WARNINGS = ['-Wall', '-Wextra', '-Wpedantic', '-Werror', '-Wno-missing-field-initializers'];

async function tool(name, args) {
  try {
    return (await promisify(execFile)(name, args, { cwd: root, maxBuffer: 1 << 26 })).stdout;
  } catch (error) {
    if (error.code === 'ENOENT')
      throw new Error(`${name} is missing; on Debian, install g++-mingw-w64-x86-64-posix`);
    throw new Error(`${name} failed:\n${error.stderr}`);
  }
}

/** Runs a compiler, unless `output` came from the same arguments and the same content of `inputs`. */
async function make(output, inputs, name, args) {
  const hash = createHash('sha256').update(JSON.stringify(args));
  for (const input of inputs) hash.update(readFileSync(resolve(root, input)));
  const digest = hash.digest('hex');
  const stamp = join(cache, `${createHash('sha256').update(output).digest('hex').slice(0, 16)}.stamp`);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return output;
  mkdirSync(dirname(output), { recursive: true });
  await tool(name, [...args, '-o', output]);
  writeFileSync(stamp, digest);
  return output;
}

const headersIn = (folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith('.h'))
    .map((name) => `${folder}/${name}`);

const topFolderOf = (path) => path.split('/').slice(0, 2).join('/');

/** One translation unit for a folder, since most of the time goes into the system's headers. */
function compileFolder(folder, sources, optimization) {
  const unit = join(cache, `${folder.replace('/', '-')}${optimization}`);
  writeFileSync(`${unit}.cc`, sources.map((path) => `#include "${path.replace('native/', '')}"\n`).join(''));
  const headers = require('../sources.cjs')
    .headers('win')
    .filter((path) => ['native/core', 'native/engine', folder].includes(topFolderOf(path)));
  return make(`${unit}.o`, [...sources, ...headers, 'package-lock.json'], CXX, [
    ...[...compileFlags, ...WARNINGS, optimization],
    ...['-c', `${unit}.cc`],
  ]);
}

/** Builds an addon that needs only the system's DLLs and loads in a host of any name. Resolves to its path. */
export async function buildAddon({ output = join(cache, 'procward.node'), optimization = '-O2' } = {}) {
  mkdirSync(cache, { recursive: true });
  const sources = require('../sources.cjs').sources('win');
  const objects = await Promise.all(
    [...new Set(sources.map(topFolderOf))].map((folder) =>
      compileFolder(
        folder,
        sources.filter((path) => topFolderOf(path) === folder),
        optimization,
      ),
    ),
  );
  const imports = join(cache, `host-imports${optimization}.cc`);
  writeFileSync(imports, hostImports(objects));
  const inputs = [...objects, imports];
  return make(resolve(output), inputs, CXX, [
    ...['-shared', '-static', '-s', '-O1', ...inputs, '-luser32'],
    '-Wl,--gc-sections,--no-insert-timestamp,--dynamicbase,--nxcompat,--high-entropy-va',
  ]);
}

/** Builds the C child of the tests. Resolves to its path. */
export function buildHelper() {
  mkdirSync(cache, { recursive: true });
  const sources = ['test/helper/portable.c', 'test/helper/windows.c'];
  return make(join(cache, 'helper.exe'), [...sources, ...headersIn('test/helper')], CC, [
    ...['-O1', '-s', '-municode', ...WARNINGS, ...sources, '-luser32'],
  ]);
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  console.log(await buildAddon({ output: process.argv[2] }));
