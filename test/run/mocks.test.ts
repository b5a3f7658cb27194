import { createResult, RunError, run, SpawnError } from 'procward';
import { expect, test } from 'vitest';
import { failureOf, helper } from '../support/index.js';

const shapeOf = (object) => Object.entries(object).map(([name, value]) => [name, typeof value]);

test('a mocked result has the fields of a real one', async () => {
  const real = await run(helper);
  expect(shapeOf(createResult()).sort()).toEqual(shapeOf(real).sort());
  expect(shapeOf(createResult().usage)).toEqual(shapeOf(real.usage));
});

test.for([
  [{ stdout: undefined }, { ok: true, code: 0, stdout: '', stderr: '' }],
  [{ code: 2 }, { ok: false, code: 2, signal: null }],
  [{ signal: 'SIGKILL' }, { ok: false, code: null, signalNumber: 9 }],
  [{ timedOut: true }, { ok: false }],
  [{ stdout: Buffer.from('a') }, { stderr: Buffer.alloc(0) }],
])('a mocked result follows from %j', ([given, expected]) => {
  expect(createResult(given)).toMatchObject(expected);
});

test('a result is made only from an object', () => {
  expect(() => createResult('output')).toThrow(TypeError);
});

test.for([
  [undefined, { reason: 'exit', result: { ok: false, code: 1 } }],
  [{ result: { signal: 'SIGTERM' } }, { reason: 'signal', result: { code: null } }],
  [{ result: { timedOut: true } }, { reason: 'timeout' }],
  [
    { reason: 'abort', cause: 'why', stage: 1 },
    { cause: 'why', stage: 1, result: { aborted: true } },
  ],
])('a mocked RunError follows from %j', ([init, expected]) => {
  expect(new RunError('failed', init)).toMatchObject({ name: 'RunError', message: 'failed', ...expected });
});

test('mocked errors have the fields of real ones', async () => {
  expect(shapeOf(new RunError())).toEqual(shapeOf(await failureOf(run(helper, ['exit', 1]))));
  const missing = await failureOf(run('/no/such/program'));
  const mocked = new SpawnError('missing', { path: missing.path });
  expect(shapeOf(mocked)).toEqual(shapeOf(missing));
  expect(mocked).toMatchObject({ message: 'missing', code: missing.code, step: missing.step });
  if (process.platform !== 'win32') expect(mocked.errno).toBe(missing.errno);
});
