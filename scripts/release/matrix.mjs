// Runs the suite on the prebuilt binaries, in each host that Linux x64 can run.
//
//   npm run test:prebuilds                           all of them
//   npm run test:prebuilds -- 26 qemu -- test/run    those with these words in their names, and vitest's arguments
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { choose } from '../native-build.mjs';
import { fetchNode, nodeVersions, root } from '../tools.mjs';
import { stateOf, targets } from './targets.mjs';

process.chdir(root);

const given = process.argv.slice(2);
const split = given.includes('--') ? given.indexOf('--') : given.length;
const [words, vitestArgs] = [given.slice(0, split), given.slice(split + 1)];

const node = (path, args, env) =>
  spawnSync(path, args, { stdio: 'inherit', env: { ...process.env, ...env } }).status === 0;

function vitest(path, flags, args, env) {
  const command = [...flags, 'node_modules/vitest/vitest.mjs', 'run', ...args, ...vitestArgs];
  return node(path, command, { PREBUILDS_ONLY: '1', ...env });
}

function onNode(major) {
  const bin = join(fetchNode(major, 'x64'), 'bin');
  return vitest(join(bin, 'node'), [], [], { PATH: bin + delimiter + process.env.PATH });
}

const MISLED_BY_QEMU = [
  // It renumbers real-time signals.
  'a real-time signal is not a success',
  'a signal reaches each process once',
  // It makes up /proc/self/stat.
  'a detached child leads a session',
  'the child stays in our process group and session',
  "the final maxRssBytes inherits the parent's peak",
  // It ignores limits on memory.
  'rlimits bite',
  // It takes "/" for the folder of the ARM libraries.
  'one small guardian',
];

const EMULATORS = {
  arm64: '/usr/bin/qemu-aarch64 -L /usr/aarch64-linux-gnu',
  arm: '/usr/bin/qemu-arm -L /usr/arm-linux-gnueabihf',
};

// Vite stays on this Node, where its native parts run, and starts its workers through `process.execPath`.
// That names a script, in them too, so that nothing need be registered with the kernel.
function underQemu({ arch }) {
  const folder = join(root, '.cache', 'qemu', arch);
  const [script, preload] = [join(folder, 'node'), join(folder, 'exec-path.cjs')];
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const emulated = [join(fetchNode(20, arch), 'bin', 'node'), '--require', preload].map(quoted).join(' ');
  mkdirSync(folder, { recursive: true });
  writeFileSync(preload, `process.execPath = ${JSON.stringify(script)};\n`);
  writeFileSync(script, `#!/bin/sh\nexec ${EMULATORS[arch]} ${emulated} "$@"\n`, {
    mode: 0o755,
  });
  // These drive tools that are built for x64, or filter and trace system calls, which would be QEMU's own.
  const native = ['types', 'docs', 'package', 'hosts', 'faults', 'soak'].map(
    (name) => `--exclude=test/${name}/**`,
  );
  const options = ['--project=!fallbacks', '--no-isolate', '--maxWorkers=2', '--testTimeout=180000'];
  // npm's last Node 20 for 32-bit ARM has no --allow-addons. Only a part of the suite is run on it.
  const skipped = [...MISLED_BY_QEMU, ...(arch === 'arm' ? ['permission model is respected'] : [])];
  if (arch === 'arm' && vitestArgs.length === 0) options.push('test/launch/errors', 'test/run/failure');
  const rest = `--testNamePattern=^(?!.*(${skipped.join('|')}))`;
  return vitest(process.execPath, ['--require', preload], [...options, ...native, rest], {});
}

function underWine({ file }) {
  const args = ['scripts/windows/test.mjs', '--addon', file, ...vitestArgs];
  return node(process.execPath, args, { PROCWARD_SKIP_SETUP: '1' });
}

const hosts = [
  ...Object.keys(nodeVersions).map((major) => ({
    name: `node-${major}`,
    binary: 'linux-x64-glibc',
    run: () => onNode(major),
  })),
  { name: 'qemu-arm64', binary: 'linux-arm64-glibc', run: underQemu },
  { name: 'qemu-armv7', binary: 'linux-arm-glibc', run: underQemu },
  { name: 'wine', binary: 'win32-x64', run: underWine },
];

const verdicts = choose(hosts, words).map(({ name, binary, run }) => {
  const target = targets.find((each) => each.name === binary);
  const state = stateOf(target);
  if (state !== 'fresh') return `FAILED: ${name}, since ${binary} is ${state}; run \`npm run prebuilds\``;
  console.log(`== ${binary} in ${name}`);
  return `${run(target) ? 'ok' : 'FAILED'}: ${name}`;
});
console.log(verdicts.join('\n'));
process.exitCode = verdicts.every((verdict) => verdict.startsWith('ok')) ? 0 : 1;
