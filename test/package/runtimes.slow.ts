// The installed package in hosts other than a plain Node for x64.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { fetchNode } from '../../scripts/tools.mjs';
import { root, testUnless } from '../support/index.js';
import { EXAMPLE_RAN, installedApp, newFolder, sh, shFully } from './app.js';
import { tools } from './tools.js';

test.for([
  ['Bun', [tools.bun(), '--no-install']],
  ['Deno', [tools.deno(), 'run', '--allow-all']],
])('in %s every entry throws one error, and the drop-in works', async ([name, command]) => {
  const env = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', DENO_DIR: newFolder() };
  const { code, stdout, stderr } = await shFully(installedApp(), [...command, 'foreign-host.mjs'], env);
  expect([code, stderr]).toEqual([0, '']);
  const { failures, outputs } = JSON.parse(stdout);
  expect(failures.capabilities).toMatch(
    new RegExp(`^ERR_DLOPEN_FAILED: .* in ${name} \\d.*\\n.*libuv.*\\n.*'procward/child_process'`),
  );
  expect(Object.entries(failures).filter(([, failure]) => failure !== failures.capabilities)).toEqual([]);
  expect(outputs).toEqual(Array(2).fill(expect.stringMatching(/^git version/)));
});

test('a Node that only calls itself Bun is not refused', async () => {
  const app = installedApp();
  writeFileSync(join(app, 'rename.cjs'), "process.versions.bun = '1.5.0';");
  expect(await sh(app, ['node', '--require', './rename.cjs', 'example.mjs'])).toBe(EXAMPLE_RAN);
});

/** Runs a Jest test file that begins with `prelude`, and then runs the README's example. */
async function inJest(prelude, ...flags) {
  const app = installedApp();
  const esbuild = join(root, 'node_modules/.bin/esbuild');
  const example = await sh(app, [esbuild, 'example.mjs', '--format=cjs']);
  const source = `${prelude}
    test('example', async () => {
      const said = await new Promise((settle) => {
        const console = { log: (line) => line === 'ran' && settle(line), error: settle };
        ${example}
      });
      expect(said).toBe('ran');
    });`;
  writeFileSync(join(app, 'example.test.js'), source);
  const { code, stdout, stderr } = await shFully(app, [
    'node',
    tools.jest(),
    `--cacheDirectory=${newFolder()}`,
    ...flags,
  ]);
  expect([code, stderr]).toEqual([0, expect.stringMatching(/Tests: +\d passed/)]);
  return stdout + stderr;
}

test("Jest's mocks of Node's modules do not reach the loader", () =>
  inJest("jest.mock('fs'); jest.mock('node:fs'); jest.mock('os'); jest.mock('path');"));

test('Jest finds no open handle after a run, though it finds a real one', async () => {
  expect(await inJest('', '--detectOpenHandles')).not.toMatch('open handle');
  expect(await inJest('setInterval(() => {}, 1000);', '--detectOpenHandles', '--forceExit')).toMatch(
    'open handle',
  );
});

test('Jest can mock the package, and spy on it', () =>
  inJest(`test('mocks', async () => {
    expect(jest.isMockFunction(jest.createMockFromModule('procward').run)).toBe(true);
    const procward = require('procward');
    const spy = jest.spyOn(procward, 'run').mockResolvedValue('mocked');
    expect(await require('procward').run('git')).toBe('mocked');
    spy.mockRestore();
  });`));

testUnless(
  !inject('packed').paths.some((path) => path.startsWith('prebuilds/linux-arm/')) ||
    spawnSync('qemu-arm', ['--version']).error,
  'needs qemu-arm, and `npm run prebuilds -- linux-arm-glibc`',
)('the example runs on 32-bit ARM, under QEMU', async () => {
  const node = ['qemu-arm', '-L', '/usr/arm-linux-gnueabihf', join(fetchNode(20, 'arm'), 'bin', 'node')];
  const app = installedApp();
  expect(await sh(app, [...node, 'example.mjs'])).toBe(EXAMPLE_RAN);
  expect(JSON.parse(await sh(app, [...node, 'main.cjs']))).toMatchObject({
    launches: 3,
    refusal: 'chdir',
    binary: expect.stringContaining('linux-arm/node.napi.armv7.node'),
  });
});
