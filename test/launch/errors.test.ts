import { join } from 'node:path';
import { run, runSync, SpawnError, spawn, spawnAsync } from 'procward';
import { expect, test } from 'vitest';
import { failureOf, helper, inNode, linuxTest, posixTest, scratch, scratchFile } from '../support/index.js';

test('every entry point reports a missing program alike, with check: false too', async () => {
  const file = join(scratch(), 'missing');
  for (const start of [spawn, spawnAsync, run, runSync, (name, args) => run(name, args, { check: false })]) {
    const error = await failureOf(() => start(file, ['a']));
    expect(error).toBeInstanceOf(SpawnError);
    expect(error).toMatchObject({ name: 'SpawnError', code: 'ENOENT', step: 'exec', path: file });
    expect(error.command).toMatch(/missing\S? a$/);
    expect(error.stack).toContain('errors.test');
  }
});

posixTest("the code, the number and the call are the system's", async () => {
  expect(await failureOf(run('/no/such'))).toMatchObject({
    errno: -2,
    syscall: 'execve',
    message: 'Cannot start /no/such: no such file or directory (ENOENT)',
  });
});

test('a missing cwd is named, and the program is not blamed', async () => {
  const cwd = join(scratch(), 'nowhere');
  const error = await failureOf(run(helper, { cwd }));
  expect(error).toMatchObject({ code: 'ENOENT', step: 'chdir', path: cwd });
  expect(error.message).toContain(`working directory ${cwd}`);
});

test('a cwd that is a file is named', async () => {
  expect(await failureOf(run(helper, { cwd: helper }))).toMatchObject({
    code: 'ENOTDIR',
    step: 'chdir',
    path: helper,
  });
});

test('a redirection that cannot be opened is named', async () => {
  const file = join(scratch(), 'absent');
  expect(await failureOf(run(helper, { stdin: { file } }))).toMatchObject({
    code: 'ENOENT',
    step: 'open',
    path: file,
  });
});

for (const [what, content, mode, code, words] of [
  ['a #! line that ends in CR', '#!/bin/sh\r\necho\r\n', 0o755, 'ENOENT', 'carriage return'],
  [
    'a missing interpreter',
    '#! /no/such/shell -e\n',
    0o755,
    'ENOENT',
    'interpreter on its #! line, /no/such/shell, does not exist',
  ],
  ['a file without execute permission', '#!/bin/sh\n', 0o644, 'EACCES', 'no execute permission'],
  ['a byte-order mark before #!', '\ufeff#!/bin/sh\n', 0o755, 'ENOEXEC', 'byte-order mark'],
  ['a script in UTF-16', Buffer.from('\ufeff#!/bin/sh\n', 'utf16le'), 0o755, 'ENOEXEC', 'UTF-16'],
  ['a binary for another system', '\x01\x02\0\0\0\0', 0o755, 'ENOEXEC', 'not a program for this system'],
]) {
  posixTest(`${what} is explained`, async () => {
    const file = scratchFile('program', content, mode);
    const error = await failureOf(run(file));
    expect(error).toMatchObject({ code, step: 'exec', path: file });
    expect(error.message).toContain(words);
  });
}

posixTest('a directory is explained', async () => {
  const error = await failureOf(run(scratch()));
  expect([error.code, error.message]).toEqual(['EACCES', expect.stringContaining('it is a directory')]);
});

posixTest('arguments that are too long are explained, briefly', async () => {
  const error = await failureOf(run(helper, ['x'.repeat(8_000_000)]));
  expect([error.code, error.message]).toEqual(['E2BIG', expect.stringContaining('too long')]);
  expect(error.message.length).toBeLessThan(2000);
});

linuxTest('failed launches leave no descriptor and no child', async () => {
  const [folder, plain] = [scratch(), scratchFile('plain', '')];
  const seen = await inNode(
    `const fs = require('node:fs');
     const census = () => [fs.readdirSync('/proc/self/fd').length,
       fs.readdirSync('/proc/self/task').map((task) => fs.readFileSync('/proc/self/task/' + task + '/children', 'utf8')).join('')];
     const codeOf = (...call) => procward.run(...call).then(() => 'ran', (error) => error.code);
     await procward.run(helper);
     const before = census();
     const codes = [await codeOf(${JSON.stringify(folder)}), await codeOf(${JSON.stringify(plain)}), await codeOf(helper, ['x'.repeat(8e6)])];
     const hoard = [];
     try { for (;;) hoard.push(fs.openSync('/dev/null')); } catch {}
     const shortages = new Set();
     for (let code; code !== 'ran'; fs.closeSync(hoard.pop())) shortages.add(code = await codeOf(helper, { input: 'x' }));
     hoard.forEach((descriptor) => fs.closeSync(descriptor));
     return { before, after: census(), codes: [...codes, ...shortages] };`,
    { wrapper: ['sh', '-c', 'ulimit -n 100 && exec "$@"', 'sh'] },
  );
  expect(seen.codes).toEqual(['EACCES', 'EACCES', 'E2BIG', 'EMFILE', 'ran']);
  expect(seen.after).toEqual([seen.before[0], '']);
});

test("Node's permission model is respected", async () => {
  const model = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const flags = [model, '--allow-addons', '--allow-fs-read=*'];
  const body = `
    const { run, runSync, spawn, spawnAsync, command, Group } = procward;
    const attempts = [() => run(helper), () => runSync(helper), () => spawn(helper), () => spawnAsync(helper),
      () => command(helper).pipe(command(helper)).run(), () => new Group().run(helper)];
    const codes = new Set();
    for (const attempt of attempts) codes.add(await (async () => attempt())().then(() => 'ran', (error) => error.code));
    return [...codes];`;
  expect(await inNode(body, { flags })).toEqual(['ERR_ACCESS_DENIED']);
  expect(await inNode(body, { flags: [...flags, '--allow-child-process'] })).toEqual(['ran']);
});

linuxTest('a setting with an unknown value is refused', async () => {
  const message = await inNode('return procward.run(helper).catch((error) => error.message);', {
    env: { PROCWARD_WAITER: 'kqueue' },
  });
  expect(message).toContain('PROCWARD_WAITER must be pidfd or sigchld');
});

posixTest('running out of descriptors names the limit and the cure, and blames no directory', async () => {
  const errors = await inNode(
    `await procward.run(helper);
     const hoard = [];
     try { for (;;) hoard.push(require('node:fs').openSync('/dev/null')); } catch {}
     const attempts = [() => procward.run(helper), () => procward.runSync(helper)];
     return Promise.all(attempts.map((attempt) => (async () => attempt())().catch(({ code, message }) => [code, message])));`,
    { wrapper: ['sh', '-c', 'ulimit -n 100 && exec "$@"', 'sh'] },
  );
  for (const [code, message] of errors) {
    expect(code).toBe('EMFILE');
    expect(message).toMatch(/too many open files: the limit for this process is 100; .*ulimit -n/);
    expect(message).not.toContain('directory');
  }
});
