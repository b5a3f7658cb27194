import { capabilities, Group, run, runSync } from 'procward';
import { describe, expect } from 'vitest';
import { child, failureOf, helper, inNode, root, scratchFile, windowsTest } from '../support/index.js';
import { beyondWine, copyOf, numbersIn, started } from './support.js';

const CLASSES = { idle: 0x40, 'below-normal': 0x4000, normal: 0x20, 'above-normal': 0x8000, high: 0x80 };
const numberFrom = async (command, options) => Number((await run(helper, [command], options)).stdout);

describe('priority', () => {
  windowsTest('is a class, by name or by niceness', async () => {
    const classOf = (options) => numberFrom('priority', options);
    const named = Object.keys(CLASSES).map((priority) => classOf({ windows: { priority } }));
    const niced = [19, 1, 0, -7, -20].map((nice) => classOf({ nice }));
    expect(await Promise.all([...named, ...niced])).toEqual([
      ...Object.values(CLASSES),
      ...Object.values(CLASSES),
    ]);
  });

  beyondWine('it ignores the class that CreateProcessW is given')(
    "is by default the caller's as it was at the call",
    async () => {
      const body = `const { setPriority } = require('node:os'), seen = [];
      await procward.run(helper);
      for (const [before, after] of [[19, 0], [0, 19], [10, 0]]) {
        setPriority(before);
        const running = procward.run(helper, ['priority']);
        setPriority(after);
        seen.push(Number((await running).stdout));
      }
      return seen;`;
      expect(await inNode(body)).toEqual([CLASSES.idle, CLASSES.normal, CLASSES['below-normal']]);
    },
  );

  windowsTest('is real-time or refused, never silently less', async () => {
    const outcome = await numberFrom('priority', { windows: { priority: 'realtime' } }).catch(
      ({ step }) => step,
    );
    expect([0x100, 'nice']).toContain(outcome);
  });
});

describe('the console', () => {
  const pidsOn = async (options) => numbersIn((await run(helper, ['console'], options)).stdout);

  windowsTest('is ours by default, and not for a daemon or when another is asked for', async () => {
    expect(await pidsOn({})).toContain(process.pid);
    expect(await pidsOn({ windows: { console: 'none' } })).toEqual([]);
    expect(await pidsOn({ windows: { console: 'new', hide: true } })).toHaveLength(1);
    expect(await pidsOn({ detached: true, stdout: 'pipe' })).toHaveLength(1);
  });

  windowsTest(
    "hide asks for a hidden window, and by default a program's own windows are left alone",
    async () => {
      expect([await numberFrom('show', { windows: { hide: true } }), await numberFrom('show', {})]).toEqual([
        0, -1,
      ]);
    },
  );
});

describe('usage', () => {
  windowsTest("of the test child's `burn` is CPU time, which a pause does not use up", async () => {
    const { child } = await started(['pid', 'burn', 300]);
    child.pause();
    await child.wait({ timeout: 400 });
    child.resume();
    const { userMs, systemMs } = (await child.wait()).usage;
    expect(userMs + systemMs).toBeGreaterThanOrEqual(300);
  });

  windowsTest('of a running child has its memory', async () => {
    const { child } = await started(['alloc', 40, 'pid', 'hang']);
    expect(child.usage().rssBytes).toBeGreaterThan(40 * 2 ** 20);
  });

  windowsTest('of a running child has its CPU time', async () => {
    const { child } = await started(['burn', 150, 'pid', 'hang']);
    const { userMs, systemMs } = child.usage();
    expect(userMs + systemMs).toBeGreaterThan(100);
  });

  beyondWine('its jobs keep no accounts')('of a group counts the processes that have ended', async () => {
    const group = new Group();
    await group.run(helper, child('burn', 150), { drain: Number.POSITIVE_INFINITY });
    const { userMs, systemMs } = group.usage();
    expect(userMs + systemMs).toBeGreaterThan(100);
  });
});

describe('limits', () => {
  const limitTest = beyondWine('its jobs enforce no limits');

  windowsTest('are accepted exactly where capabilities() says so', async () => {
    for (const [name, value] of Object.entries({ memoryBytes: 2 ** 30, processes: 9, cpu: 0.5 })) {
      const create = () => new Group({ limits: { [name]: value } });
      if (capabilities().limits[name]) expect(create().containment).toBe('job');
      else
        expect(await failureOf(create)).toMatchObject({
          code: 'ENOTSUP',
          message: expect.stringContaining(name),
        });
    }
  });

  limitTest('bound memory and the number of processes', async () => {
    const within = (limits, commands) => new Group({ limits }).run(helper, commands, { check: false });
    expect((await within({ memoryBytes: 2 ** 26 }, ['alloc', 128])).stderr).toContain('malloc');
    expect((await within({ processes: 1 }, child('pid'))).stderr).toContain('CreateProcessW');
  });

  limitTest('bound CPU time', async () => {
    const { durationMs } = await new Group({ limits: { cpu: 0.1 } }).run(helper, ['burn', 300]);
    expect(durationMs).toBeGreaterThan(1000);
  });
});

windowsTest('what only POSIX has is refused', async () => {
  for (const options of [
    { uid: 1 },
    { umask: 0 },
    { rlimits: { nofile: 9 } },
    { chroot: '.' },
    { listenFds: [0] },
  ])
    expect((await failureOf(run(helper, options))).code).toBe('ENOTSUP');
  expect((await failureOf(() => new Group({ containment: 'cgroup' }))).code).toBe('ENOTSUP');
});

windowsTest('the addon loads in a host that is not named node.exe', () => {
  const source = `require(${JSON.stringify(root)}).run(${JSON.stringify(helper)}, ['cat'], { input: 'ran' })
    .then(({ stdout }) => process.stdout.write(require('path').basename(process.execPath) + ' ' + stdout))`;
  const host = copyOf(process.execPath, 'My App.exe');
  expect(runSync(host, [scratchFile('main.cjs', source)]).stdout).toBe('My App.exe ran');
});
