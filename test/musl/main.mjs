// Runs the tests of the core on the prebuilt binary for musl, in a Node that runs on musl.
//
//   npm run prebuilds -- x64-musl
//   node test/musl/main.mjs [vitest's filters and options]
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from '../../scripts/tools.mjs';
import { buildMuslNode } from './node.mjs';

const node = buildMuslNode();
const env = { ...process.env, LIBC: 'musl', PREBUILDS_ONLY: '1' };

// Passing tests prove nothing unless this is what they ran on.
const probe = "require('./').runSync('true'); fs.readFileSync('/proc/self/maps', 'utf8')";
const { stdout: mapped, stderr } = spawnSync(node, ['-p', probe], { cwd: root, env, encoding: 'utf8' });
if (!mapped.includes('node.napi.musl.node') || mapped.includes('libc.so.6'))
  throw new Error(`The binary for musl did not run on musl alone.\n${stderr}${mapped}`);

// Vite stays on this Node, where its native parts run, and starts its workers through `process.execPath`.
const preload = join(dirname(node), 'exec-path.cjs');
writeFileSync(preload, `process.execPath = ${JSON.stringify(node)};\n`);

// These load tools and libraries that are built for glibc.
const excluded = ['types', 'docs', 'package', 'hosts', 'faults'].map((name) => `--exclude=test/${name}/**`);
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project=!fallbacks', ...excluded];
const args = ['--require', preload, ...vitest, ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, args, { cwd: root, env, stdio: 'inherit' }).status ?? 1;
