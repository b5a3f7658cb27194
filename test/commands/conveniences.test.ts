import { cmd, command, RunError, run } from 'procward';
import { expect, test } from 'vitest';
import { failureOf, helper, splitAtNul } from '../support/index.js';

const variables = (stdout) => splitAtNul(stdout).filter((entry) => entry.startsWith('V_'));

test('cmd.with binds options, merges env, and leaves the tag that it came from alone', async () => {
  const env = { V_A: 'a', V_B: 'b' };
  const first = cmd.with({ env, check: false });
  const second = first.with({ env: { V_B: undefined, V_C: 3 } });
  env.V_A = 'changed';
  expect(variables(await first`${helper} env`.text()).sort()).toEqual(['V_A=a', 'V_B=b']);
  expect(variables(await second`${helper} env`.text()).sort()).toEqual(['V_A=a', 'V_C=3']);
  expect((await second`${helper} exit 3`.run()).code).toBe(3);
  expect(await failureOf(cmd`${helper} exit 3`.run())).toBeInstanceOf(RunError);
});

test('cmd.with refuses bad options at once', () => {
  expect(() => cmd.with({ shell: true })).toThrow('options.shell and cmd or parseCommand');
  expect(() => cmd.with({ timout: 1 })).toThrow('options.timout is unknown');
  expect(() => cmd.with('x')).toThrow('options must be a plain object');
});

test.for([
  ['a\n', 'a'],
  ['a\r\n', 'a'],
  [' a \n\n', ' a \n'],
  ['a\r', 'a\r'],
  ['', ''],
])('text() of %j is %j', async ([input, text]) => {
  const cat = command(helper, ['cat']);
  expect([await cat.text({ input }), await cat.pipe(cat).text({ input })]).toEqual([text, text]);
});

test('text() captures stdout over stdio, throws for a failure, and refuses what would give no text', async () => {
  const say = command(helper, ['out', 'x']);
  expect([
    await say.text({ stdio: 'ignore' }),
    await say.pipe(say).text({ stdio: 'ignore', pipefail: false }),
  ]).toEqual(['x', 'x']);
  expect(await failureOf(say.args('exit', 1).text())).toMatchObject({ reason: 'exit' });
  for (const options of [{ encoding: 'buffer' }, { stdout: 'ignore' }]) {
    for (const attempt of [say.text(options), say.pipe(say.with(options)).text()].map(failureOf))
      expect((await attempt).message).toContain('text() and');
  }
});

test('in env a number is its text, and undefined removes an inherited variable', async () => {
  process.env.V_INHERITED = 'x';
  const pending = run(helper, ['env'], { env: { V_INHERITED: undefined, V_N: -1.5 } });
  delete process.env.V_INHERITED;
  expect(variables((await pending).stdout)).toEqual(['V_N=-1.5']);
});

test("a RunError's stdout and stderr are text, whatever the options, and can still be set", async () => {
  const args = ['out', 'é', 'err', 'e', 'exit', 1];
  const error = await failureOf(run(helper, args, { encoding: 'buffer', stderr: 'ignore' }));
  expect([error.stdout, error.stderr, Object.keys(error)]).toEqual(['é', '', ['reason']]);
  expect(Object.assign(error, { stderr: 'mine' }).stderr).toBe('mine');
});
