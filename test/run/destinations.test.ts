import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { command, run, runSync, spawn } from 'procward';
import { expect, test } from 'vitest';
import { failureOf, helper, root, scratch, scratchFile } from '../support/index.js';

const both = ['out', 'o', 'err', 'e'];
const read = (file) => readFileSync(file, 'utf8');

test('stdio sets all three streams, and their own options win', async () => {
  expect(await run(helper, both, { stdio: 'ignore' })).toMatchObject({ stdout: null, stderr: null });
  expect(await run(helper, ['cat'], { stdio: 'ignore', stdout: 'pipe', input: 'in' })).toMatchObject({
    stdout: 'in',
    stderr: null,
  });
  expect((await run(helper, ['count'], { stdio: 'pipe' })).stdout).toBe('0\n');
  const child = spawn(helper, ['tee'], { stdio: 'pipe' });
  child.stdin.end('x');
  expect([await text(child.stdout), await text(child.stderr)]).toEqual(['x', 'x']);
});

test.for([run, runSync])('a list sends every byte to each destination', async (start) => {
  const [emptied, appended, opened] = ['emptied', 'appended', 'opened'].map((name) =>
    scratchFile(name, 'old'),
  );
  const descriptor = openSync(opened, 'w');
  const running = start(helper, ['fill', 1, 700000], {
    stdout: ['pipe', { file: emptied }, { file: appended, append: true }, descriptor],
  });
  closeSync(descriptor);
  const { stdout } = await running;
  expect([stdout, read(emptied), read(appended), read(opened)].map(({ length }) => length)).toEqual([
    700000, 700000, 700003, 700000,
  ]);
});

test.for(['run', 'runSync'])("with %s, ['pipe', 'inherit'] captures and shows", async (start) => {
  const script = `(async () => { const both = ['pipe', 'inherit'];
    const { stdout, stderr } = await require(${JSON.stringify(root)}).${start}(${JSON.stringify(helper)}, ${JSON.stringify(both)}, { stdout: both, stderr: both });
    process.stdout.write(' got ' + stdout + stderr); })()`;
  expect(await run(process.execPath, [scratchFile('main.cjs', script)])).toMatchObject({
    stdout: 'o got oe',
    stderr: 'e',
  });
});

test("a spawned child's stream can have company, and a list without 'pipe' has no stream", async () => {
  const copies = [new PassThrough(), new PassThrough()];
  const child = spawn(helper, both, { stdout: ['pipe', copies[0]], stderr: ['ignore', copies[1]] });
  expect(await Promise.all([child.stdout, ...copies].map(text))).toEqual(['o', 'o', 'e']);
  expect(child.stderr).toBe(null);
});

test('the slowest destination holds the child back', async () => {
  let taken = 0;
  const quick = new Writable({
    write(chunk, _encoding, done) {
      taken += chunk.length;
      done();
    },
  });
  const stuck = new Writable({ write() {} });
  const { timedOut } = await run(helper, ['yes'], { stdout: [quick, stuck], timeout: 200, check: false });
  expect([timedOut, taken < 4e6]).toEqual([true, true]);
});

test('both outputs, and the stages of a pipeline, can share a listed file', async () => {
  const file = scratchFile('log', 'old');
  await run(helper, both, { stdout: ['pipe', { file }], stderr: ['pipe', { file }] });
  expect([...read(file)].sort()).toEqual(['e', 'o']);
  await command(helper, ['err', '1'])
    .pipe(command(helper, ['cat', 'err', '2']))
    .run({ stderr: ['pipe', { file }] });
  expect([...read(file)].sort()).toEqual(['1', '2']);
});

test('a listed file is not emptied for a program that is not there, and is named if it cannot be opened', async () => {
  const file = scratchFile('log', 'old');
  await failureOf(run('no-such-program', { stdout: ['pipe', { file }] }));
  expect(read(file)).toBe('old');
  const path = join(scratch(), 'absent', 'log');
  expect(await failureOf(run(helper, { stdout: ['pipe', { file: path }] }))).toMatchObject({
    name: 'SpawnError',
    code: 'ENOENT',
    path,
  });
});

test.for([
  [{ stdio: 'pipes' }, /options\.stdio must be one of/],
  [{ stdio: ['pipe', 'pipe', 'pipe'] }, /options\.stdio is one word/],
  [{ stdio: 'pipe', pty: true }, /options\.pty and options\.stdio/],
  [{ stdout: [] }, /options\.stdout is an empty list/],
  [{ stdout: ['pipe', 'pipe'] }, /options\.stdout\[1\] is in the list twice/],
  [{ stderr: ['pipe', 'stdout'] }, /options\.stderr\[1\] must be/],
  [{ stdin: { file: 'same' }, stdout: ['pipe', { file: './same' }] }, /is also the input/],
  [{ keep: { head: -1 } }, /options\.keep\.head must be/],
  [{ keep: { tails: 1 } }, /options\.keep\.tails is unknown/],
  [{ keep: {}, maxBuffer: 1 }, /options\.keep and options\.maxBuffer/],
  [{ idleTimeout: '1' }, /options\.idleTimeout must be/],
  [{ idleTimeout: 1, stdio: 'inherit' }, /options\.idleTimeout needs an output/],
  [{ onLine: true }, /options\.onLine must be a function/],
  [{ onLine() {}, stdio: 'ignore' }, /options\.onLine needs an output/],
  [{ onStart: 1 }, /options\.onStart must be a function/],
])('%j is refused by name', async ([options, message]) => {
  const error = await failureOf(run(helper, options));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch(message);
});
