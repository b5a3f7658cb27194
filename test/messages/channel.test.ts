import { once } from 'node:events';
import { command, Group, run, spawn, spawnAsync } from 'procward';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, helper, inNode, isWindows, posixTest } from '../support/index.js';

/** Another version of Node can be the child. */
const node = process.env.PROCWARD_TEST_CHILD_NODE ?? process.execPath;
const ECHO = `process.on('message', (message) => process.send(message))`;
const LIMIT = 64 * 1024 * 1024;

function start(source, options = {}) {
  const child = spawn(node, ['-e', source], { ipc: true, ...options });
  onTestFinished(() => child.stop([{ signal: 'SIGKILL' }]).catch(() => {}));
  return child;
}

async function all(child, messages = []) {
  for await (const message of child.messages()) messages.push(message);
  return messages;
}

const VALUES = [null, 0, '', 'a\nb\u2028é😀\ud800', false, [1, { a: [] }], { cmd: 'NODE_' }, 'x'.repeat(1e6)];
const RICH = [
  ...[new Map([[1n, new Set([new Date(5), /a/gi])]]), Buffer.from('abc'), new Float64Array([1.5, -0])],
  ...[new Uint8Array([1]).buffer, { a: undefined, b: Number.NaN }, new RangeError('r')],
  ...[Object.assign(new Array(1000), { 5: 1 }), Object('boxed'), new DataView(new ArrayBuffer(2))],
];

describe.for(['json', 'advanced'])('%s', (ipc) => {
  test('values go there and back in order, and disconnect lets the child exit', async () => {
    const child = start(ECHO, { ipc });
    const values = [...VALUES, ...(ipc === 'json' ? [] : RICH), ...Array(3000).keys()];
    const sent = Promise.all(values.map((value) => child.send(value)));
    const received = [];
    for await (const message of child.messages()) if (received.push(message) === values.length) break;
    expect(received).toEqual(values);
    await sent;
    expect(child.connected).toBe(true);
    child.disconnect();
    child.disconnect();
    expect(await failureOf(child.send(1))).toMatchObject({ code: 'ERR_IPC_CHANNEL_CLOSED' });
    expect([(await child.wait()).code, child.connected, await all(child)]).toEqual([0, false, []]);
  });

  test('a socket from the child is closed, and its message and those after it arrive', async () => {
    const child = start(
      `const net = require('node:net');
      const server = net.createServer((socket) => {
        process.send('with a socket', socket);
        process.send('with a server', server);
        process.send({ cmd: 'NODE_SOMETHING' });
        process.send('after');
      }).listen(0, '127.0.0.1', () => {
        const finish = () => server.getConnections((_, count) => server.close(() => process.send({ count })));
        const client = net.connect(server.address().port, '127.0.0.1').on('error', () => {}).resume();
        // On Windows the copy that was made for the parent keeps the connection open.
        if (${isWindows}) process.once('message', () => finish(client.destroy()));
        else client.on('close', finish);
      });
      process.on('message', (message) => message === 'end' && process.exit());`,
      { ipc },
    );
    const received = [];
    for await (const message of child.messages()) {
      received.push(message);
      if (message === 'after') await child.send('go on');
      if (message.count !== undefined) await child.send('end');
    }
    expect(received).toEqual(['with a socket', 'with a server', 'after', { count: 0 }]);
  });

  test('a message over the limit stops the child, after those before it', async () => {
    const child = start(`process.send(1); process.send('x'.repeat(${LIMIT})); setInterval(() => {}, 1e3)`, {
      ipc,
    });
    const received = [];
    const error = await failureOf(all(child, received));
    expect([received, error.code]).toEqual([[1], 'EMSGSIZE']);
    expect(error.message).toBe(`Process ${child.pid} has sent a message over the limit of ${LIMIT} bytes`);
    expect(await failureOf(child.wait())).toBe(error);
  });
});

test('nothing is lost before the first listener, between listeners, or at the exit', async () => {
  const child = start('for (let i = 0; i < 100; i++) process.send(i, () => i === 99 && process.exit())');
  await child.wait();
  expect([await once(child, 'message'), await once(child, 'message')]).toEqual([[0], [1]]);
  expect(await child.messages().next()).toEqual({ done: false, value: 2 });
  const rest = [];
  await new Promise((resolve) => child.on('message', (message) => rest.push(message) === 97 && resolve()));
  expect(rest).toEqual([...Array(100).keys()].slice(3));
});

test('listeners and a loop each get every message, before disconnect and exit', async () => {
  const child = start('process.send(1); process.send(2)');
  const events = [];
  child.on('message', (message) => events.push(message));
  for (const name of ['disconnect', 'exit']) child.on(name, () => events.push(name));
  expect(await all(child)).toEqual([1, 2]);
  await child.wait();
  expect(events).toEqual([1, 2, 'disconnect', 'exit']);
});

test('disconnect comes after what has been sent', async () => {
  const child = start(
    `let bytes = 0; process.on('message', (text) => { bytes += text.length }).on('disconnect', () => console.log(bytes))`,
    { stdout: 'pipe' },
  );
  const sent = [1, 2, 3].map(() => child.send('x'.repeat(500_000)));
  child.disconnect();
  await Promise.all(sent);
  expect(await child.readLine()).toBe('1500000');
});

test('send waits for a child that does not read, and fails when it ends', async () => {
  const child = spawn(helper, ['hang'], { ipc: true });
  const outcomes = [];
  const sent = ['x'.repeat(4e6), 'next'].map((message) =>
    child.send(message).then(
      () => outcomes.push('sent'),
      (error) => outcomes.push(error.code),
    ),
  );
  expect([await child.wait({ timeout: 50 }), outcomes]).toEqual([null, []]);
  child.kill();
  await Promise.all(sent);
  expect(outcomes).toEqual(['ERR_IPC_CHANNEL_CLOSED', 'ERR_IPC_CHANNEL_CLOSED']);
});

test('a child whose messages nobody takes is held back, and goes on when they are taken', async () => {
  let sent = 0;
  const child = start(
    `const next = (i) => i < 24 && process.send('x'.repeat(2 ** 20), () => { console.log(i + 1); next(i + 1) }); next(0)`,
    { onLine: () => sent++ },
  );
  await vi.waitFor(() => expect(sent).toBeGreaterThanOrEqual(16), 25_000);
  expect(await child.wait({ timeout: 200 })).toBe(null);
  expect(sent).toBeLessThan(19);
  expect((await all(child)).length).toBe(24);
});

test('bytes that are no message are an error on that child', async () => {
  const child = spawn(helper, ['write', 3, 'certainly not a message\n', 'hang'], { ipc: true });
  expect(await failureOf(child.wait())).toMatchObject({ code: 'EBADMSG' });
  expect(await failureOf(all(child))).toMatchObject({ code: 'EBADMSG' });
});

test('a last message that is cut short is an error for the loop, and the status stands', async () => {
  const child = spawn(helper, ['write', 3, '{"a":'], { ipc: true });
  expect((await failureOf(all(child))).message).toContain('only a part of its last message');
  expect((await child.wait()).code).toBe(0);
});

posixTest('a descendant that holds the channel does not hold up the loop', async () => {
  await using group = new Group();
  const child = group.spawn('sleep 30 & echo 1 >&3', { shell: true, ipc: true });
  expect(await all(child)).toEqual([1]);
});

test('it works beside further descriptors, in a group, and from a command', async () => {
  await using group = new Group();
  const source = `require('node:fs').writeSync(4, 'four'); process.send(process.env.NODE_CHANNEL_FD ?? 'taken')`;
  const options = { ipc: true, fds: { 4: 'pipe-out', 9: undefined }, inheritEnv: isWindows };
  const children = [
    await spawnAsync(node, ['-e', source], { ...options, group }),
    command(node, ['-e', source], options).spawn(),
  ];
  for (const child of children) {
    expect(await all(child)).toEqual(['taken']);
    expect([Object.keys(child.fds), String(await child.fds[4].toArray())]).toEqual([['4'], 'four']);
  }
});

posixTest('no descriptor is left, whether or not the messages were taken', async () => {
  const counts = await inNode(`
    const count = () => require('node:fs').readdirSync('/dev/fd').length;
    const round = async () => {
      for (const text of ['1\\n', 'bad\\n', '2'])
        await procward.spawn(helper, ['write', 3, text], { ipc: true }).wait().catch(() => {});
      await new Promise(setImmediate);
      return count();
    };
    return [await round(), await round()];`);
  expect(counts[1]).toBe(counts[0]);
});

test('bad values are refused by name', async () => {
  const child = spawn(helper, ['hang'], { ipc: true });
  onTestFinished(() => void child.kill());
  const loop = {};
  loop.self = loop;
  for (const [attempt, message] of [
    [() => child.send(undefined), 'message must be a value that can be serialized, not undefined'],
    [() => child.send(1n), 'message cannot be serialized'],
    [() => child.send(loop), 'message cannot be serialized'],
    [() => child.send({ toJSON() {} }), 'message cannot be serialized'],
    [() => child.send({ cmd: 'NODE_HANDLE_ACK' }), 'message.cmd must not begin with NODE_'],
    [() => child.send('x'.repeat(LIMIT)), `over the limit of ${LIMIT}`],
    [() => spawn(helper, { ipc: 'xml' }), 'options.ipc must be'],
    [() => run(helper, { ipc: true }), 'options.ipc is for spawn'],
    [() => spawn(helper).send(1), 'start it with ipc: true'],
    [() => spawn(helper).messages(), 'start it with ipc: true'],
  ]) {
    const error = await failureOf(attempt);
    expect([error.name, error.message]).toEqual(['TypeError', expect.stringContaining(message)]);
  }
  expect(child.connected).toBe(true);
});
