import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { command, Group, run } from 'procward';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, helper, inNode, posixTest, scratch } from '../support/index.js';

function groupOf(concurrency) {
  const group = new Group({ concurrency, stop: [{ signal: 'SIGKILL' }] });
  onTestFinished(() => group[Symbol.asyncDispose]());
  return group;
}

/** A group of one, and the way to end the member that fills it. */
function fullGroup() {
  const group = groupOf(1);
  const first = group.spawn(helper, ['hang']);
  return { group, first, makeRoom: () => first.kill() };
}

test('no more run at once than it allows, and they start in order', async () => {
  const group = groupOf(3);
  const running = new Set();
  const started = [];
  let most = 0;
  const runs = Array.from({ length: 12 }, async (_, i) => {
    const child = await group.spawnAsync(helper, ['cat'], { stdin: 'pipe' });
    child.on('exit', () => running.delete(child));
    most = Math.max(most, running.add(child).size);
    started.push(i);
    // Nobody ends until the group is full, and then the oldest does.
    if (started.length === 12) for (const each of running) each.stdin.end();
    else if (running.size === 3) [...running][0].stdin.end();
  });
  await Promise.all(runs);
  expect([most, started.slice(3)]).toEqual([3, [3, 4, 5, 6, 7, 8, 9, 10, 11]]);
});

test('a timeout starts at the launch, and wait covers the queue', async () => {
  const group = groupOf(1);
  const first = group.run(helper, ['hang'], { timeout: 1100, check: false });
  const second = run(helper, ['out', 'ran'], { group, timeout: 1000 });
  expect(await group.wait()).toBe(true);
  expect([(await first).timedOut, (await second).stdout]).toEqual([true, 'ran']);
});

test('an abort takes its launches out of the queue, and none of them starts', async () => {
  const group = groupOf(1);
  const controller = new AbortController();
  const options = { signal: controller.signal, check: false };
  const runs = [1, 2, 3].map(() => group.run(helper, ['hang'], options));
  const spawned = failureOf(group.spawnAsync(helper, ['hang'], { signal: controller.signal }));
  const other = group.run(helper, ['out', 'ran']);
  controller.abort('why');
  expect((await Promise.all(runs)).slice(1)).toMatchObject(Array(2).fill({ aborted: true, pid: 0 }));
  expect(await spawned).toMatchObject({ code: 'ECANCELED', cause: 'why' });
  expect((await other).stdout).toBe('ran');
});

test.for(['stop', Symbol.asyncDispose])('%s empties the queue', async (method) => {
  const { group } = fullGroup();
  const stage = command(helper, ['hang'], { group });
  const queued = [stage.run(), stage.pipe(stage).run(), group.spawnAsync(helper, ['hang'])].map(failureOf);
  await group[method]();
  const aborted = { reason: 'abort', result: { pid: 0, timedOut: false } };
  expect(await Promise.all(queued)).toMatchObject([aborted, aborted, { code: 'ECANCELED', step: 'group' }]);
  expect(group.pids()).toEqual([]);
});

test('the blocking forms fail when it is full, and work as soon as a member has ended', () => {
  const { group, first } = fullGroup();
  const stage = command(helper, { group });
  for (const attempt of [
    () => group.spawn(helper),
    () => group.runSync(helper),
    () => group.runSync(helper, { timeout: 9000 }),
    () => stage.pipe(stage).runSync(),
    () => stage.pipe(stage).spawn(),
  ])
    expect(attempt).toThrow(/concurrency of 1.*EAGAIN/);
  first.kill();
  first.waitSync();
  expect(group.runSync(helper, ['out', 'ran']).stdout).toBe('ran');
});

test('a pipeline takes one place, and lines wait their turn', async () => {
  const { group, makeRoom } = fullGroup();
  const piped = command(helper, ['fill', 1, 1e6])
    .pipe(command(helper, ['count']))
    .text({ group });
  const lines = command(helper, ['out', 'line'], { group }).lines();
  const line = lines.next();
  makeRoom();
  expect([await piped, (await line).value]).toEqual(['1000000', 'line']);
});

test('a queued launch has the environment, directory and input of its call', async () => {
  const [here, there] = [scratch(), scratch()];
  const answer = await inNode(`
    const group = new procward.Group({ concurrency: 1 });
    const first = group.spawn(helper, ['hang']);
    process.chdir(${JSON.stringify(here)});
    process.env.WHEN = 'call';
    const input = Buffer.from('before');
    const source = 'console.log(process.env.WHEN, process.env.LATE, process.env.OWN, process.cwd(), fs.readFileSync(0, "utf8"))';
    const queued = group.run(process.execPath, ['-e', source], { input, env: { OWN: 1 }, stdout: { file: 'log' } });
    process.chdir(${JSON.stringify(there)});
    process.env.WHEN = process.env.LATE = 'later';
    input.fill('x');
    first.kill();
    return (await queued).ok;`);
  expect([answer, readFileSync(join(here, 'log'), 'utf8')]).toEqual([
    true,
    `call undefined 1 ${here} before\n`,
  ]);
});

test('a descriptor that has become another file meanwhile is not passed on', async () => {
  const { group, makeRoom } = fullGroup();
  const log = openSync(join(scratch(), 'log'), 'w');
  const queued = failureOf(group.run(helper, ['out', 'x'], { stdout: log }));
  closeSync(log);
  const other = openSync(join(scratch(), 'other'), 'w');
  makeRoom();
  const error = await queued;
  closeSync(other);
  expect(error).toMatchObject({ code: 'EBADF', step: 'dup' });
});

posixTest('a long queue holds no descriptors, and failures in it do not pile up on the stack', async () => {
  // The log must be a file that nothing else opens: a number that leads to the same file again counts as still open.
  const body = `const group = new procward.Group({ concurrency: 4 });
    const log = require('node:fs').openSync(${JSON.stringify(join(scratch(), 'log'))}, 'w');
    const runs = Array.from({ length: 150 }, () => group.run(helper));
    const doomed = Array.from({ length: 500 }, () => group.run(helper, { stdout: log }).catch((error) => error.code));
    require('node:fs').closeSync(log);
    const answer = [(await Promise.all(runs)).length, [...new Set(await Promise.all(doomed))]];
    await group[Symbol.asyncDispose]();
    return answer;`;
  const wrapper = ['sh', '-c', 'ulimit -n 100; exec "$@"', 'sh'];
  expect(await inNode(body, { wrapper, flags: ['--stack-size=120'] })).toEqual([150, ['EBADF']]);
});

test.for([0, -1, 1.5, '2', null, Number.NaN])('a concurrency of %s is refused', (concurrency) => {
  expect(() => new Group({ concurrency })).toThrow('options.concurrency must be');
});
