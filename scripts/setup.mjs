// Brings a checkout up to date: dependencies, the addon and dist/. Each step is skipped if its inputs are unchanged.
// Arguments name the only steps to take.
import { execFileSync, execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gypEnvironment } from './compile.cjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const filesIn = (path) =>
  statSync(path).isDirectory()
    ? readdirSync(path)
        .sort()
        .flatMap((name) => filesIn(join(path, name)))
    : [path];
const contentOf = (...paths) => paths.flatMap(filesIn).flatMap((file) => [file, readFileSync(file)]);
const node = (...args) => execFileSync(process.execPath, args, { stdio: 'inherit', env: gypEnvironment() });
const gyp = (...args) => node('node_modules/node-gyp/bin/node-gyp.js', '--loglevel=error', ...args);

function step(name, product, inputs, action) {
  if (process.argv.length > 2 && !process.argv.includes(name)) return;
  const stamp = join('.cache', 'stamps', name);
  const digest = inputs.reduce((hash, input) => hash.update(input), createHash('sha256')).digest('hex');
  if (existsSync(product) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  action();
  mkdirSync(join('.cache', 'stamps'), { recursive: true });
  writeFileSync(stamp, digest);
}

step('install', 'node_modules', contentOf('package-lock.json'), () =>
  execSync('npm ci --ignore-scripts --include=dev', { stdio: 'inherit' }),
);
step('configure', 'build/config.gypi', [...contentOf('binding.gyp'), ...filesIn('native')], () =>
  gyp('configure', '--', '-Dlayout=separate'),
);
step('addon', 'build/Release/procward.node', contentOf('binding.gyp', 'native'), () =>
  gyp('build', '--jobs=max'),
);
const libraryRecipe = ['tsconfig.json', 'package.json', 'scripts/build-js.mjs', 'scripts/entries.mjs'];
step('library', 'dist', contentOf('lib', 'binding.gyp', 'native/binding/version.h', ...libraryRecipe), () =>
  node('scripts/build-js.mjs'),
);
