import { expect, onTestFinished, test } from 'vitest';
import { inNode, isAlive, linuxTest, posixTest, root } from '../support/index.js';

const killLater = (pid) => onTestFinished(() => void (isAlive(pid) && process.kill(pid, 'SIGKILL')));

test('a running child keeps the event loop alive', async () => {
  expect(
    await inNode(
      `return new Promise((resolve) => procward.spawn(helper, ['sleep', 100]).unref().ref().on('exit', (status) => resolve(status.code)));`,
    ),
  ).toBe(0);
});

test('after unref it does not, and neither does a detached one', async () => {
  const pids = await inNode(`
    const piped = procward.spawn(helper, ['hang'], { stdin: 'pipe', stdout: 'pipe', stderr: 'pipe' }).unref();
    piped.stdout.resume();
    return [piped.pid, procward.spawn(helper, ['hang'], { detached: true }).pid];`);
  pids.forEach(killLater);
  expect(pids.map(isAlive)).toEqual([true, true]);
});

test('a pending wait keeps it alive, even for a detached child', async () => {
  expect(
    await inNode(
      `return (await procward.spawn(helper, ['sleep', 100, 'out', 'unseen'], { detached: true }).wait()).code;`,
    ),
  ).toBe(0);
});

linuxTest('a detached child leads a session; any other stays in our process group', async () => {
  const seen = await inNode(`
    const idsOf = (stat) => stat.split(' ').slice(4, 6).map(Number);
    const own = idsOf(require('node:fs').readFileSync('/proc/self/stat', 'utf8'));
    const [plain, detached] = [false, true].map((detached) => procward.runSync('cat', ['/proc/self/stat'], { detached }));
    return [[idsOf(plain.stdout), own], [idsOf(detached.stdout), [detached.pid, detached.pid]]];`);
  for (const [actual, expected] of seen) expect(actual).toEqual(expected);
});

posixTest("it lives beside child_process and process.on('SIGCHLD'), and reaps only its own", async () => {
  const seen = await inNode(`
    const { once } = require('node:events');
    const heard = once(process, 'SIGCHLD');
    const round = () => Promise.all(Array.from({ length: 10 }, async (_, i) =>
      i % 2 ? (await procward.spawn(helper, ['exit', i]).wait()).code
            : (await once(require('node:child_process').spawn(helper, ['exit', i]), 'exit'))[0]));
    const first = await round();
    const [signal] = await heard;
    return [first, await round(), signal];`);
  const codes = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
  expect(seen).toEqual([codes, codes, 'SIGCHLD']);
});

posixTest("launches and capture need no thread of libuv's pool", async () => {
  const output = await inNode(
    `const fs = require('node:fs'), fifo = __dirname + '/fifo';
     procward.runSync('mkfifo', [fifo]);
     const blocked = fs.promises.readFile(fifo, 'utf8');
     const { stdout } = await procward.run(helper, ['cat'], { input: 'free' });
     fs.writeFileSync(fifo, stdout);
     return blocked;`,
    { env: { UV_THREADPOOL_SIZE: '1' } },
  );
  expect(output).toBe('free');
});

linuxTest('no thread is started by loading, or for each child', async () => {
  const [loaded, withMany] = await inNode(`
    const fs = require('node:fs');
    const ours = () => fs.readdirSync('/proc/self/task').filter((task) => fs.readFileSync('/proc/self/task/' + task + '/comm', 'utf8').startsWith('procward')).length;
    procward.capabilities();
    const loaded = ours();
    const children = [];
    for (let i = 0; i < 40; i++) children.push(await procward.spawnAsync(helper, ['hang']));
    const withMany = ours();
    await Promise.all(children.map((child) => child.stop()));
    return [loaded, withMany];`);
  expect(loaded).toBe(0);
  expect(withMany).toBeOneOf([2, 3, 4, 5]);
});

linuxTest('a child outlives the worker that started it, and then leaves no zombie', async () => {
  const seen = await inNode(`
    const { Worker } = require('node:worker_threads'), { once } = require('node:events'), fs = require('node:fs');
    const worker = new Worker(\`const { workerData, parentPort } = require('node:worker_threads');
      parentPort.postMessage(require(workerData.root).spawn(workerData.helper, ['hang'], { stdout: 'pipe' }).pid);\`,
      { eval: true, workerData: { helper, root: ${JSON.stringify(root)} } });
    const [pid] = await once(worker, 'message');
    await worker.terminate();
    const outlived = / [RSD] /.test(fs.readFileSync('/proc/' + pid + '/stat', 'utf8'));
    process.kill(pid, 'SIGKILL');
    for (let tries = 0; fs.existsSync('/proc/' + pid) && tries < 2000; tries++) await new Promise((resolve) => setTimeout(resolve, 5));
    return [outlived, fs.existsSync('/proc/' + pid)];`);
  expect(seen).toEqual([true, false]);
});

test('fake timers hold up no exit and no blocking wait', async () => {
  const body = `const never = () => {};
    globalThis.setImmediate = require('node:timers').setImmediate = never;
    performance.now = () => 0;
    const child = procward.spawn(helper, ['count'], { stdin: 'pipe', stdout: 'ignore' });
    const early = child.waitSync({ timeout: 5 });
    const exited = require('node:events').once(child, 'exit');
    // Its exit is collected by the blocking call, and has to be delivered afterwards.
    child.kill();
    child.waitSync();
    procward.runSync(helper);
    return [early, (await exited)[0].signal];`;
  expect(await inNode(body)).toEqual([null, 'SIGKILL']);
});

linuxTest('loading the library again, or a child that outlives its worker, keeps no watch open', async () => {
  const body = `const fs = require('node:fs'), { Worker } = require('node:worker_threads');
    const leadsTo = (name) => { try { return fs.readlinkSync('/proc/self/fd/' + name); } catch { return ''; } };
    const watches = () => fs.readdirSync('/proc/self/fd').filter((name) => leadsTo(name).includes('eventpoll')).length;
    await procward.run(helper);
    const before = watches();
    for (let i = 0; i < 3; i++) {
      for (const name of Object.keys(require.cache)) if (name.includes('dist')) delete require.cache[name];
      await require(${JSON.stringify(root)}).run(helper);
    }
    const source = 'require(${JSON.stringify(root)}).spawn(require("node:worker_threads").workerData, ["hang"], { dieWithParent: true }).unref()';
    await require('node:events').once(new Worker(source, { eval: true, workerData: helper }), 'exit');
    for (let tries = 0; tries < 1000 && watches() > before; tries++) await new Promise((done) => setTimeout(done, 5));
    return watches() - before;`;
  expect(await inNode(body)).toBe(0);
});

// The child ends while the interruption is waiting for JavaScript to run again.
test.for([
  ['a plain runSync', '{}', ['out', 'a']],
  ['a runSync whose callbacks get output', '{ onStdout() {}, onStderr() {} }', ['out', 'a', 'err', 'b']],
  ['a runSync whose callbacks get nothing', '{ onStdout() {}, onStderr() {} }', []],
])('a timeout of node:vm interrupts %s, and the library still works', async ([, options, output]) => {
  const script = `procward.runSync(helper, ${JSON.stringify(['sleep', 50, ...output])}, options); for (;;);`;
  const body = `const options = ${options};
    procward.runSync(helper, options);
    let code;
    try {
      require('node:vm').runInNewContext(${JSON.stringify(script)}, { procward, helper, options }, { timeout: 25 });
    } catch (error) {
      code = error.code;
    }
    return [code, (await procward.run(helper, ['out', 'after'])).stdout];`;
  expect(await inNode(body)).toEqual(['ERR_SCRIPT_EXECUTION_TIMEOUT', 'after']);
});
