import { once } from 'node:events';
import { attach, Group, spawn } from 'procward';
import { describe, expect, onTestFinished } from 'vitest';
import { child, failureOf, helper, inNode, isAlive, root, windowsTest } from '../support/index.js';
import { beyondWine, started, withoutConsole } from './support.js';

const NEVER = [{ signal: 'SIGTERM', wait: 600_000 }, { signal: 'SIGKILL' }];
const breakTest = beyondWine('it does not deliver CTRL_BREAK');
const polite = ['polite', 'bye\n', 'pid', 'hang'];

describe('terminate', () => {
  breakTest('sends CTRL_BREAK to one member of a group, and not to its sibling or to us', async () => {
    const group = new Group();
    const [asked, sibling] = await Promise.all([1, 2].map(() => started(polite, { group })));
    expect(asked.child.terminate()).toBe(true);
    expect([await asked.child.readLine(), (await asked.child.wait()).code]).toEqual(['bye', 0]);
    expect(sibling.child.status).toBeNull();
    await group.stop(NEVER);
    expect(await sibling.child.readLine()).toBe('bye');
  });

  breakTest('is the signal of a child that dies of it', async () => {
    const { child } = await started(['pid', 'hang'], { group: true });
    expect(await child.stop()).toMatchObject({ code: null, signal: 'SIGTERM' });
  });

  windowsTest('cannot reach a plain child on our console, so stop kills it without waiting', async () => {
    const { child } = await started(polite);
    expect([child.terminate(), child.signal(0)]).toEqual([false, true]);
    expect(await child.stop(NEVER)).toMatchObject({ code: null, signal: 'SIGKILL' });
  });

  windowsTest('is followed by a kill when the child takes no notice', async () => {
    const { child } = await started(['stubborn', 'window', '1\n']);
    expect(child.terminate()).toBe(true);
    expect((await child.stop([{ signal: 'SIGTERM', wait: 50 }, { signal: 'SIGKILL' }])).signal).toBe(
      'SIGKILL',
    );
  });

  windowsTest("closes a child's window", async () => {
    const { child } = await started(['window', '1\n', 'exit', 5]);
    expect((await child.stop(NEVER)).code).toBe(5);
  });

  breakTest('reaches the hidden console of a child whose parent has none', async () => {
    const outcome = await withoutConsole(`
      const child = procward.spawn(helper, ['polite', 'bye\\n', 'pid', 'hang'], { stdout: 'pipe' });
      await child.readLine();
      return [child.terminate(), await child.readLine()];`);
    expect(outcome).toEqual([true, 'bye']);
  });

  windowsTest('leaves a parent without a console as it was, whose children open no window', async () => {
    const outcome = await withoutConsole(`
      const child = procward.spawn(helper, ['console-window', 'hang'], { stdout: 'pipe' });
      const window = await child.readLine();
      await child.stop();
      const next = await procward.run(helper, ['console']);
      return [window, next.stdout === next.pid + '\\n'];`);
    expect(outcome).toEqual(['0', true]);
  });

  windowsTest('has no counterpart for other signals', async () => {
    const { child } = await started(['pid', 'hang']);
    expect((await failureOf(() => child.signal('SIGSEGV'))).code).toBe('ENOTSUP');
  });
});

describe('descendants', () => {
  const orphan = child(child('pid', 'hang'));

  windowsTest('are stopped without a group: orphans, and those in a job of their own', async () => {
    const { child: parent, printed } = await started(
      [...orphan, ...child('nested', child('pid', 'hang')), 'hang'],
      {},
      2,
    );
    await parent.stop();
    expect(printed.map(isAlive)).toEqual([false, false]);
  });

  windowsTest('outlive a child that ends by itself', async () => {
    const { child: parent, printed } = await started(orphan, { dieWithParent: true });
    await parent.wait();
    const survivor = attach(printed[0]);
    expect([survivor.kill(), (await survivor.wait()).signal]).toEqual([true, 'SIGKILL']);
  });

  const breakingAway = ['breakaway', 2, 'pid', 'hang', 'hang'];

  windowsTest('are stopped though they asked to break away, as all that Git Bash runs do', async () => {
    for (const options of [{}, { dieWithParent: true }, { group: new Group() }]) {
      const { child: parent, printed } = await started(breakingAway, options);
      await parent.stop([{ signal: 'SIGKILL' }]);
      expect(isAlive(printed[0])).toBe(false);
    }
  });

  windowsTest('of a detached child may break away', async () => {
    const { child: parent, printed } = await started(breakingAway, { detached: true });
    const escaped = attach(printed[0]);
    await parent.stop([{ signal: 'SIGKILL' }]);
    expect(escaped.kill()).toBe(true);
  });

  windowsTest('are stopped though they slipped out of the job that ties a child to us', async () => {
    const { child: parent, printed } = await started([...orphan, 'hang'], { dieWithParent: true });
    await parent.stop();
    expect(isAlive(printed[0])).toBe(false);
  });

  windowsTest('of an attached process are found in the process list', async () => {
    const { child: parent, printed } = await started(
      ['breakaway', 6, ...child('pid', 'hang'), 'pid', 'hang', 'hang'],
      {},
      2,
    );
    await attach(parent.pid).stop();
    expect(printed.map(isAlive)).toEqual([false, false]);
  });
});

describe('dieWithParent', () => {
  async function afterParentIsKilled(options) {
    const source = `require(${JSON.stringify(root)}).spawn(${JSON.stringify(helper)},
      ['pid', 'child', 2, 'pid', 'hang', 'hang'], ${JSON.stringify(options)})`;
    const parent = spawn(process.execPath, ['-e', source], { stdout: 'pipe' });
    const family = [attach(Number(await parent.readLine())), attach(Number(await parent.readLine()))];
    onTestFinished(() => family.forEach((each) => void each.kill()));
    parent.kill();
    await parent.wait();
    return family;
  }

  windowsTest('takes the child alone', async () => {
    const [direct, grandchild] = await afterParentIsKilled({ dieWithParent: true });
    await direct.wait();
    expect(await grandchild.wait({ timeout: 100 })).toBeNull();
  });

  windowsTest('takes the grandchildren too, in a group', async () => {
    const family = await afterParentIsKilled({ group: true });
    await Promise.all(family.map((each) => each.wait()));
    expect(family.map(({ pid }) => isAlive(pid))).toEqual([false, false]);
  });

  windowsTest('can be declined in a group', async () => {
    const [direct] = await afterParentIsKilled({ group: true, dieWithParent: false });
    expect(await direct.wait({ timeout: 100 })).toBeNull();
  });
});

describe('pause', () => {
  windowsTest("leaves out the host of a child's console, which is no member", async () => {
    const group = new Group();
    const { child } = await started(['pid', 'hang'], { group, windows: { console: 'new', hide: true } });
    expect([group.pause(), group.pids()]).toEqual([true, [child.pid]]);
  });

  windowsTest('does not add up, and a child and its group agree on it', async () => {
    const group = new Group();
    const { child } = await started(['pid', 'cat'], { stdin: 'pipe', group });
    const paused = once(child, 'pause');
    expect([group.pause(), child.pause(), child.pause()]).toEqual([true, true, true]);
    await paused;
    child.stdin.write('late\n');
    await failureOf(child.readLine({ timeout: 150 }));
    const resumed = once(child, 'resume');
    child.resume();
    await resumed;
    expect(await child.readLine()).toBe('late');
  });
});

windowsTest('more than 64 children are awaited at once, without a thread for each', async () => {
  const { codes, threads } = await inNode(`
    const threads = () => Number(procward.runSync(helper, ['threads', process.pid]).stdout);
    const before = threads();
    const children = Array.from({ length: 70 }, (_, i) => procward.spawn(helper, ['count', 'exit', i], { stdin: 'pipe', stdout: 'ignore' }));
    const added = threads() - before;
    for (const child of children) child.stdin.end();
    return { threads: added, codes: (await Promise.all(children.map((child) => child.wait()))).map(({ code }) => code) };`);
  expect(codes).toEqual([...Array(70).keys()]);
  expect(threads).toBeLessThan(8);
});
