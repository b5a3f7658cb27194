import { once } from 'node:events';
import { run, runSync, spawn } from 'procward';
import { describe, expect, test } from 'vitest';
import { child, failureOf, helper, linuxTest, posixTest } from '../support/index.js';
import { briefly, eventually, hostile, owned, pidsIn, readPids, statOf, survivors } from './support.js';

/** Three generations. The middle one dies of SIGTERM, and leaves the last, which does not, an orphan. */
const family = [...child(child('stubborn', 'pid', 'hang'), 'pid', 'hang'), 'pid', 'hang'];

async function startFamily(options = {}) {
  const root = owned(spawn(helper, family, { stdout: 'pipe', stop: briefly, ...options }));
  return { root, pids: await readPids(root, 3) };
}

describe.each([
  ['without a group', false],
  ['with a private group', true],
])('%s', (_, group) => {
  test.each([
    ['run', run],
    ['runSync', runSync],
  ])('the timeout of %s ends every descendant', async (_, launch) => {
    let pids = [];
    // On a busy machine the time can run out before the family is complete.
    for (let timeout = 100; pids.length < 3; timeout *= 3) {
      const result = await launch(helper, family, { group, timeout, stop: briefly, check: false });
      pids = pidsIn(result.stdout);
      expect(result.timedOut).toBe(true);
      expect(survivors(pids)).toEqual([]);
    }
  });

  test('an abort ends every descendant', async () => {
    const controller = new AbortController();
    let seen = '';
    const onStdout = (chunk) => {
      seen += chunk;
      if (pidsIn(seen).length === 3) controller.abort();
    };
    const error = await failureOf(
      run(helper, family, { group, signal: controller.signal, onStdout, stop: briefly }),
    );
    expect(error.reason).toBe('abort');
    expect(survivors(pidsIn(seen))).toEqual([]);
  });

  test('maxBuffer ends every descendant', async () => {
    const args = [...child(child('stubborn', 'pid', 'fill', 1, 5000, 'hang'), 'hang'), 'hang'];
    const { reason, result } = await failureOf(run(helper, args, { group, maxBuffer: 1000, stop: briefly }));
    expect(reason).toBe('maxBuffer');
    expect(pidsIn(result.stdout)).toHaveLength(1);
    expect(survivors(pidsIn(result.stdout))).toEqual([]);
  });

  test.each([
    ['stop', (root) => root.stop()],
    ['disposal', (root) => root[Symbol.asyncDispose]()],
  ])('%s ends every descendant before it resolves', async (_, end) => {
    const { root, pids } = await startFamily({ group });
    await end(root);
    expect(survivors(pids)).toEqual([]);
  });

  test('a kill with tree reaches every descendant', async () => {
    const { root, pids } = await startFamily({ group });
    expect(root.kill({ tree: true })).toBe(true);
    await eventually(() => expect(survivors(pids)).toEqual([]));
  });
});

test('a kill without tree reaches the child alone', async () => {
  const { root, pids } = await startFamily();
  const rest = pids.filter((pid) => pid !== root.pid);
  root.kill();
  await root.wait();
  expect(survivors(pids)).toEqual(rest);
  for (const pid of rest) process.kill(pid, 'SIGKILL');
});

test('a private group ends with its child', async () => {
  const root = spawn(helper, [...child('stubborn', 'pid', 'hang'), 'line'], {
    group: true,
    stdin: 'pipe',
    stdout: 'pipe',
  });
  const pids = await readPids(root, 1);
  root.stdin.end('\n');
  expect((await root.wait()).ok).toBe(true);
  expect(survivors(pids)).toEqual([]);
});

posixTest("a timeout ends both sleeps of 'sleep 30 & sleep 30'", async () => {
  const { stdout, timedOut, truncated } = await run('sleep 30 & echo $!; sleep 30', {
    shell: true,
    timeout: 100,
    check: false,
  });
  // Either of them would still hold the pipe.
  expect({ timedOut, truncated }).toEqual({ timedOut: true, truncated: false });
  expect(survivors(pidsIn(stdout))).toEqual([]);
});

linuxTest('without a group the child stays in our process group and session', async () => {
  const { root } = await startFamily();
  expect(statOf(root.pid).slice(2, 4)).toEqual(statOf('self').slice(2, 4));
});

posixTest('a child that leads a session is stopped with the orphans in it', async () => {
  const script = '("$1" stubborn pid hang &); echo 0; exec "$1" hang';
  const root = spawn(script, [helper], { shell: true, newSession: true, stdout: 'pipe' });
  const orphan = Math.max(...(await readPids(root, 2)));
  await root.stop(briefly);
  expect(survivors([orphan])).toEqual([]);
});

posixTest('a descendant has the time of the step to end by itself', async () => {
  const script = `(trap 'sleep 0.1; echo tidied; exit' TERM; echo ready; while :; do sleep 1; done) & wait`;
  const root = spawn(script, { shell: true, stdout: 'pipe', stderr: 'ignore' });
  await root.readLine();
  expect((await root.stop()).signal).toBe('SIGTERM');
  expect(await root.readLine()).toBe('tidied');
});

posixTest('in a private group, a descendant that was asked to end has the time to clean up', async () => {
  // The clean-up outlasts the drain, and its last words still arrive.
  const script = `(trap 'sleep 0.2; echo tidied; exit' TERM; echo ready; while :; do sleep 1; done) & wait`;
  const root = spawn(script, { shell: true, group: true, stdout: 'pipe', stderr: 'ignore' });
  await root.readLine();
  root.terminate({ tree: true });
  expect((await root.wait()).signal).toBe('SIGTERM');
  expect(await root.readLine()).toBe('tidied');
});

const patiently = [{ signal: 'SIGTERM', wait: 100_000 }, { signal: 'SIGKILL' }];

for (const [when, stop, end] of [
  ['its time is up', briefly, (root) => root.terminate({ tree: true })],
  ['only the child was asked', patiently, (root) => root.terminate()],
  ['shorter steps have run out', patiently, (root) => root.stop([{ signal: 'SIGTERM', wait: 20 }])],
  [
    'a stop cuts its time short',
    patiently,
    (root) => root.on('exit', () => root.stop([{ signal: 'SIGKILL' }])).terminate({ tree: true }),
  ],
]) {
  posixTest(`the rest of a private group is killed when ${when}`, async () => {
    const { root, pids } = await startFamily({ group: true, stop });
    end(root);
    await root.wait();
    expect(survivors(pids)).toEqual([]);
  });
}

posixTest('a later stop hurries an earlier one', async () => {
  const { root, pids } = await startFamily();
  const patient = root.stop([{ signal: 'SIGTERM', wait: 100_000 }, { signal: 'SIGKILL' }]);
  await once(root, 'exit');
  expect(survivors(pids)).not.toEqual([]);
  await Promise.all([patient, root.stop([{ signal: 'SIGKILL' }])]);
  expect(survivors(pids)).toEqual([]);
});

linuxTest('a descendant that one signal has orphaned gets the next', async () => {
  const root = owned(spawn(helper, [...family.slice(0, -2), 'stubborn', 'pid', 'hang'], { stdout: 'pipe' }));
  const pids = await readPids(root, 3);
  root.terminate({ tree: true });
  await eventually(() => expect(survivors(pids)).toHaveLength(2));
  root.kill({ tree: true });
  await eventually(() => expect(survivors(pids)).toEqual([]));
});

for (const group of [false, true]) {
  linuxTest(
    `a signal reaches each process once, and leaves a stopped one stopped (group: ${group})`,
    async () => {
      const args = [
        'report',
        40,
        ...child('setsid', 'pid', 'hang'),
        ...child('pid', 'freeze', 'hang'),
        'pid',
        'hang',
      ];
      const root = owned(spawn(hostile(), args, { group, stdout: 'pipe' }));
      const pids = await readPids(root, 3);
      const stopped = () => pids.filter((pid) => statOf(pid)[0] === 'T');
      await eventually(() => expect(stopped()).toHaveLength(1));
      // Real-time signals queue, so a second one would show.
      root.signal(40, { tree: true });
      expect(await readPids(root, 2)).toEqual([40, 40]);
      expect(stopped()).toHaveLength(1);
      root.resume({ tree: true });
      expect(await root.readLine()).toBe('40');
      await root.stop();
      expect(await root.readLine()).toBe(null);
    },
  );
}

posixTest('a stop finds the child of a thread that is not the main one', async () => {
  const inWorker = `require('node:child_process').spawn(${JSON.stringify(helper)}, ['pid', 'hang'], { stdio: 'inherit' })`;
  const script = `new (require('node:worker_threads').Worker)(${JSON.stringify(inWorker)}, { eval: true })`;
  const root = owned(spawn(process.execPath, ['-e', script], { stdout: 'pipe', stop: briefly }));
  const pids = await readPids(root, 1);
  await root.stop();
  expect(survivors(pids)).toEqual([]);
});
