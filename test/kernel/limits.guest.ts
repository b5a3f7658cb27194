// The limits, as the kernel enforces them for an ordinary user.
import { describe, expect, test } from 'vitest';
import { delegated, inContainer, inGuest, shell } from './guest.js';

const MiB = 2 ** 20;
const limited = (body) => inGuest(`${delegated} $node`, body);

describe('memoryBytes', () => {
  test('a kill shows in the status, the message and the usage, with swap on', async ({ onTestFinished }) => {
    await shell('fallocate -l 200M /swap; chmod 600 /swap; mkswap -q /swap; swapon /swap');
    onTestFinished(() => shell('swapoff /swap; rm /swap'));
    const answer = await limited(async ({ Group, helper, MiB }) => {
      const group = new Group({ limits: { memoryBytes: 32 * MiB } });
      const failure = (running) =>
        running.then(
          () => null,
          ({ reason, message, result }) => ({ reason, message, result }),
        );
      const modest = await group.run(helper, ['alloc', 8]);
      const before = group.usage();
      const hog = await failure(group.run(helper, ['alloc', 128]));
      const piped = await failure(group.run(`${helper} alloc 128 | cat`, { shell: true }));
      const spawned = await group
        .spawn(`${helper} alloc 128; true`, { shell: true, stderr: 'ignore' })
        .wait();
      const blocking = group.runSync(helper, ['alloc', 128], { check: false });
      const afterwards = await group.run('true');
      await group[Symbol.asyncDispose]();
      return { modest, before, hog, piped, spawned, blocking, afterwards, usage: group.usage() };
    });
    expect(answer).toMatchObject({
      hog: {
        reason: 'signal',
        message: expect.stringContaining('ran out of memory and was killed by SIGKILL'),
        result: { ok: false, signal: 'SIGKILL', outOfMemory: true },
      },
      piped: {
        reason: 'exit',
        message: expect.stringContaining('ran out of memory'),
        result: { ok: false, code: 0, outOfMemory: true },
      },
      spawned: { ok: false, code: 0, outOfMemory: true },
      blocking: { ok: false, outOfMemory: true },
      before: { outOfMemoryKills: 0 },
      usage: { outOfMemoryKills: 4 },
    });
    for (const result of [answer.modest, answer.afterwards]) expect(result).not.toHaveProperty('outOfMemory');
    expect(answer.before.peakMemoryBytes / MiB).toSatisfy((peak) => peak >= 8 && peak < 16);
    expect(answer.usage.peakMemoryBytes / MiB).toBeCloseTo(32, 0);
  });

  test('a kill is charged to the member that lost a process, and to no other', async () => {
    const answer = await limited(async ({ cmd, Group, helper, MiB }) => {
      const group = new Group({ limits: { memoryBytes: 32 * MiB } });
      const bystanders = [true, false].map((dieWithParent) =>
        group.spawn('cat', { stdin: 'pipe', dieWithParent }),
      );
      const killed = group.spawn('sleep', [100]);
      const hog = await group.run(helper, ['alloc', 128], { check: false, dieWithParent: false });
      const pipeline = cmd`sh -c ${`${helper} alloc 128; true`}`.pipe(cmd`cat`);
      const stage = await pipeline.run({ group, check: false });
      for (const each of bystanders) each.stdin.end();
      killed.kill();
      const statuses = await Promise.all([...bystanders, killed].map((each) => each.wait()));
      return [hog, stage, ...statuses].map(({ ok, outOfMemory = null }) => [ok, outOfMemory]);
    });
    expect(answer).toEqual([
      [false, true],
      [false, true],
      [true, null],
      [true, null],
      [false, null],
    ]);
  });

  test('a launch that finds no memory says so', async () => {
    const answer = await limited(async ({ failureOf, fs, Group, MiB }) => {
      const tiny = [];
      for (const kib of [0.001, 16, 48, 128]) {
        const group = new Group({ limits: { memoryBytes: Math.ceil(kib * 1024) } });
        for (const dieWithParent of [true, false])
          tiny.push(await failureOf(() => group.run('ls', ['/'], { dieWithParent })));
      }
      // Killing frees nothing when a file in memory has filled the group.
      const full = new Group({ limits: { memoryBytes: 8 * MiB } });
      await full.run('exec cat /dev/zero >/dev/shm/ballast', { shell: true, check: false });
      const filled = await failureOf(() => full.run('true', Array(10).fill('x'.repeat(100_000))));
      fs.rmSync('/dev/shm/ballast');
      const tooLong = await failureOf(() => full.run('true', ['x'.repeat(200_000)]));
      return { tiny, filled, tooLong, emptied: await failureOf(() => full.run('true')) };
    });
    expect(answer.tiny.filter((error) => !/out of memory/.test(error?.message))).toEqual([]);
    expect(answer).toMatchObject({
      filled: { code: 'ENOMEM', message: expect.stringContaining('limits.memoryBytes is 8388608') },
      tooLong: { code: 'E2BIG' },
      emptied: null,
    });
  });
});

describe('processes', () => {
  test('holds for launches before and after a kill, one by one or all at once, and for forks', async () => {
    const answer = await limited(async ({ failureOf, Group }) => {
      const group = new Group({ limits: { processes: 3 } });
      const rounds = [];
      for (const method of ['spawn', 'spawn', 'spawnAsync']) {
        const launches = Array.from({ length: 8 }, () => failureOf(() => group[method]('sleep', [100])));
        const refusals = (await Promise.all(launches)).filter(Boolean).map(({ code }) => code);
        rounds.push({ running: group.pids().length, refusals });
        group.kill();
        await group.wait();
      }
      const script = 'for i in 1 2 3 4; do sleep 100 >/dev/null 2>&1 & echo $i; done';
      const { stdout } = await group.run(script, { shell: true, check: false });
      await group[Symbol.asyncDispose]();
      return { rounds, stdout };
    });
    const round = { running: 3, refusals: Array(5).fill('EAGAIN') };
    expect(answer).toEqual({ rounds: [round, round, round], stdout: '1\n2\n' });
  });

  test('holds where clone3 is refused, as by a container engine', async () => {
    const script = `${delegated} -p 'SystemCallFilter=~clone3:ENOSYS' $node`;
    const running = await inGuest(script, async ({ Group }) => {
      const group = new Group({ limits: { processes: 3 } });
      await Promise.allSettled(Array.from({ length: 8 }, () => group.spawnAsync('sleep', [100])));
      const { length } = group.pids();
      await group[Symbol.asyncDispose]();
      return length;
    });
    expect(running).toBe(3);
  });
});

describe('cpu', () => {
  test('holds, and spawn() does not wait for a turn in a busy group', async () => {
    const answer = await limited(async (kit) => {
      const { cgroupOf, failureOf, fs, Group, groupOf, helper, MiB, read, sleep } = kit;
      const home = cgroupOf('self');
      const group = new Group({ limits: { cpu: 0.1, processes: 9, memoryBytes: 64 * MiB } });
      const first = group.spawn(helper, ['burn', 100_000]);
      const path = groupOf(first.pid);
      const used = () => Number(/usage_usec (\d+)/.exec(read(`${path}/cpu.stat`))[1]) / 1e3;
      const members = Array.from({ length: 7 }, () => group.spawn(helper, ['burn', 100_000]));
      const [usedBefore, began] = [used(), performance.now()];
      await sleep(2000);
      const share = (used() - usedBefore) / (performance.now() - began);

      // With the group frozen as well, a launch that needed a turn in it would never return.
      fs.writeFileSync(`${path}/cgroup.freeze`, '1');
      members.push(group.spawn('sleep', [100]));
      const inside = members.every(({ pid }) => groupOf(pid) === path);
      const refusal = (await failureOf(() => group.spawn('true')))?.code;
      const groups = fs.readdirSync(home).filter((name) => /^procward-\d/.test(name)).length;
      group.kill();
      await group[Symbol.asyncDispose]();
      return { share, inside, refusal, groups };
    });
    expect(answer).toMatchObject({ inside: true, refusal: 'EAGAIN', groups: 1 });
    expect(answer.share).toSatisfy((share) => share > 0 && share < 0.2);
  });

  // Pid 1 also reaps the orphans of a cgroup that it removes, and must not take a member for one.
  test('members that start beside a busy group keep their status, and their daemons end up inside', async () => {
    const answer = await inGuest(inContainer('$node'), async ({ Group, groupOf, helper }) => {
      const group = new Group({ limits: { cpu: 0.5 } });
      const path = groupOf(group.spawn(helper, ['burn', 100_000]).pid);
      const codes = [];
      const daemons = [];
      for (let i = 0; i < 5; i++) {
        codes.push((await group.spawn(helper, ['exit', 7]).wait()).code);
        daemons.push(Number(group.runSync('sleep 100 >/dev/null 2>&1 & echo $!', { shell: true }).stdout));
      }
      const inside = daemons.filter((pid) => groupOf(pid) === path).length;
      await group[Symbol.asyncDispose]();
      return { codes, inside };
    });
    expect(answer).toEqual({ codes: [7, 7, 7, 7, 7], inside: 5 });
  });
});
