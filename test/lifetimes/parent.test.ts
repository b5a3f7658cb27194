import { chmodSync } from 'node:fs';
import { run, spawn, which } from 'procward';
import { expect, onTestFinished, test } from 'vitest';
import {
  child,
  helper,
  inNode,
  isWindows,
  linuxTest,
  root,
  rootTest,
  scratchFile,
} from '../support/index.js';
import { containments, eventually, hostile, NOBODY, survivors } from './support.js';

/** Runs `body`, which returns ids to print, in a Node process that then evaluates what comes on its stdin. */
async function startParent(body) {
  const source = `const procward = require(${JSON.stringify(root)}), helper = ${JSON.stringify(helper)};
    const start = async (args, options, file = helper) =>
      Number(await procward.spawn(file, args, { stdin: 'ignore', stdout: 'pipe', ...options }).readLine());
    process.stdin.on('data', (code) => eval(String(code)));
    (async () => { ${body} })().then((pids) => console.log(JSON.stringify(pids)));`;
  const parent = spawn(process.execPath, [scratchFile('parent.cjs', source)], {
    stdin: 'pipe',
    stdout: 'pipe',
    stderr: 'pipe',
    ...(isWindows ? {} : { rlimits: { core: 0 } }),
  });
  onTestFinished(() => void parent.kill({ tree: true }));
  return { parent, pids: JSON.parse(await parent.readLine()) };
}

const stubborn = JSON.stringify(['stubborn', 'pid', 'hang']);
const withGrandchild = JSON.stringify([...child('stubborn', 'pid', 'hang'), 'hang']);
const withOrphan = JSON.stringify(child('stubborn', 'pid', 'hang'));

test.for([
  ['exits', (parent) => parent.stdin.write('process.exit(3)'), { code: 3 }],
  ['throws', (parent) => parent.stdin.write('throw new Error("on purpose")'), { code: 1 }],
  ['aborts', (parent) => parent.stdin.write('process.abort()'), { signal: 'SIGABRT' }],
  ['gets Ctrl-C', (parent) => parent.signal('SIGINT'), { signal: 'SIGINT' }],
  ['is killed', (parent) => parent.kill(), { signal: 'SIGKILL' }],
])(
  'when the parent %s, it ends as it would have, and takes the bound children along',
  async ([how, end, ending], context) => {
    if (isWindows && how === 'gets Ctrl-C') context.skip('needs a console');
    const { parent, pids } = await startParent(`
    const groups = ${JSON.stringify(containments)}.map((containment) => new procward.Group({ containment }));
    const bound = [
      start(${stubborn}, { dieWithParent: true }),
      start(${stubborn}, { dieWithParent: true, detached: true }),
      start(${withGrandchild}, { group: true }),
      ...groups.flatMap((group) => [start(${withGrandchild}, { group }), start(${withOrphan}, { group })]),
    ];
    const free = [start(${stubborn}, {}), ...groups.map((group) => start(${stubborn}, { group, dieWithParent: false }))];
    return { bound: await Promise.all(bound), free: await Promise.all(free) };`);
    onTestFinished(() => survivors(pids.free).forEach((pid) => void process.kill(pid, 'SIGKILL')));
    expect(survivors(pids.bound)).toEqual(pids.bound);
    end(parent);
    expect(await parent.wait()).toMatchObject(isWindows && ending.signal ? { ok: false } : ending);
    await eventually(() => expect(survivors(pids.bound)).toEqual([]));
    expect(survivors(pids.free)).toEqual(pids.free);
  },
);

test('a child that a worker started outlives the worker, and not the process', async () => {
  const worker = `const { spawn, spawnAsync } = require(${JSON.stringify(root)}), helper = ${JSON.stringify(helper)};
    const options = [{ dieWithParent: true }, { group: true }];
    Promise.all([spawn, spawnAsync].flatMap((launch) => options.map((each) => launch(helper, ['hang'], each))))
      .then((children) => require('node:worker_threads').parentPort.postMessage(children.map(({ pid }) => pid)));`;
  const { parent, pids } = await startParent(`
    const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(worker)}, { eval: true });
    const [pids] = await require('node:events').once(worker, 'message');
    await worker.terminate();
    await procward.run(helper, ['sleep', 20]);
    return pids;`);
  expect(survivors(pids)).toHaveLength(4);
  parent.kill();
  await eventually(() => expect(survivors(pids)).toEqual([]));
});

rootTest(
  'dieWithParent survives a change of user, and in a group also one that the child makes',
  async () => {
    const program = JSON.stringify(hostile());
    const { parent, pids } = await startParent(`return Promise.all([
    start(${stubborn}, { dieWithParent: true, uid: ${NOBODY}, gid: ${NOBODY} }, ${program}),
    start(${stubborn}, { dieWithParent: true, gid: ${NOBODY} }, ${program}),
    start(['become', ${NOBODY}, 'pid', 'hang'], { group: true }, ${program}),
  ]);`);
    expect(survivors(pids)).toHaveLength(3);
    parent.kill();
    await eventually(() => expect(survivors(pids)).toEqual([]));
  },
);

rootTest('dieWithParent holds without a group in each case where the kernel drops its signal', async () => {
  const [plain, setUserId, capable] = [hostile(), hostile(), hostile()];
  chmodSync(setUserId, 0o4755);
  // Without setcap, this copy stays a plain program.
  const setcap = which('setcap', { path: '/usr/sbin:/sbin:/usr/bin' });
  if (setcap) await run(setcap, ['cap_net_raw+ep', capable]);
  const { parent, pids } = await startParent(`
    const bound = (file, options, ...first) => start([...first, 'pid', 'hang'], { dieWithParent: true, ...options }, file);
    const [plain, setUserId, capable] = ${JSON.stringify([plain, setUserId, capable])}, nobody = { uid: ${NOBODY} };
    procward.capabilities();
    process.seteuid(${NOBODY});
    const pids = [await bound(plain)];
    process.seteuid(0);
    pids.push(await bound(plain, {}, 'become', ${NOBODY - 1}), await bound(setUserId, nobody), await bound(capable, nobody));
    // The kernel sends the signal with the dying parent's rights, which no longer cover this child.
    pids.push(await bound(plain));
    process.setuid(${NOBODY});
    return pids;`);
  onTestFinished(() => survivors(pids).forEach((pid) => void process.kill(pid, 'SIGKILL')));
  expect(survivors(pids)).toHaveLength(5);
  parent.kill();
  await eventually(() => expect(survivors(pids)).toEqual([]));
});

linuxTest('no signal but SIGCHLD gets a handler, or is ignored', async () => {
  const { before, after } = await inNode(`
    const SIGCHLD = 1n << 16n, LIBC = 3n << 31n;
    const masks = () => [...require('node:fs').readFileSync('/proc/self/status', 'utf8').matchAll(/Sig(?:Ign|Cgt):\\s(\\w+)/g)]
      .map(([, mask]) => String(BigInt('0x' + mask) & ~SIGCHLD & ~LIBC));
    const before = masks();
    await procward.run(helper, [], { group: true });
    await procward.run(helper, [], { dieWithParent: true });
    return { before, after: masks() };`);
  expect(before).toHaveLength(2);
  expect(after).toEqual(before);
});
