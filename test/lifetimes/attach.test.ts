import { spawn as nodeSpawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { attach, spawn } from 'procward';
import { expect, onTestFinished, test } from 'vitest';
import { child, failureOf, helper, inNode, linuxTest, posixTest, rootTest } from '../support/index.js';
import { briefly, owned, readPids, survivors } from './support.js';

function startStranger(...args) {
  const stranger = nodeSpawn(helper, args.map(String), { stdio: ['pipe', 'pipe', 'ignore'] });
  onTestFinished(() => void stranger.kill('SIGKILL'));
  return stranger;
}

test('waits for a process that someone else started, and leaves its status to them', async () => {
  const stranger = startStranger('line', 'exit', 7);
  const attached = attach(stranger.pid);
  expect(await attached.wait({ timeout: 10 })).toBe(null);
  const exits = [once(stranger, 'exit'), once(attached, 'exit')];
  stranger.stdin.end('\n');
  const [[code], [status]] = await Promise.all(exits);
  expect(code).toBe(7);
  expect(await attached.wait()).toBe(status);
  expect([attached.terminate(), attached.kill(), attached.usage()]).toEqual([false, false, null]);
});

test('kills it, and waits without the event loop', () => {
  const attached = attach(startStranger('hang').pid);
  expect(attached.kill()).toBe(true);
  expect(attached.waitSync().ok).toBe(false);
  expect(survivors([attached.pid])).toEqual([]);
});

test('stops it with its descendants, and spares its parent', async () => {
  const args = [...child('pid', child('stubborn', 'pid', 'hang'), 'hang'), 'hang'];
  const parent = owned(spawn(helper, args, { stdout: 'pipe', stop: briefly }));
  const pids = await readPids(parent, 2);
  await attach(pids[0]).stop(briefly);
  expect(survivors(pids)).toEqual([]);
  expect(parent.status).toBe(null);
});

posixTest('signals it', async () => {
  const stranger = startStranger('hang');
  expect(attach(stranger.pid).signal('SIGUSR2')).toBe(true);
  expect(await once(stranger, 'exit')).toEqual([null, 'SIGUSR2']);
});

/** A process that exits with `code` once a line is written to `input`, and that its parent never collects. */
async function startUncollected(code) {
  const parent = owned(
    spawn(helper, [...child('pid', 'line', 'exit', code), 'hang'], { stdin: 'pipe', stdout: 'pipe' }),
  );
  return { pid: Number(await parent.readLine()), input: parent.stdin };
}

linuxTest('tells how it ended while its parent has not yet collected that', async () => {
  for (const code of [7, 0]) {
    const { pid, input } = await startUncollected(code);
    const attached = attach(pid);
    input.end('\n');
    expect(await attached.wait()).toMatchObject({ ok: code === 0, code, signal: null });
    expect((await failureOf(() => attach(pid))).code).toBe('ESRCH');
  }
});

rootTest('does not take a status that it may not see for success', async () => {
  const body = `const parent = procward.spawn(helper, ${JSON.stringify([...child('pid', 'line', 'exit', 7), 'line'])}, { stdin: 'pipe', stdout: 'pipe' });
    const attached = procward.attach(Number(await parent.readLine()));
    process.setuid(54321);
    parent.stdin.write('\\n');
    const { ok, code } = await attached.wait();
    parent.stdin.end('\\n');
    return [ok, code];`;
  expect(await inNode(body)).toEqual([false, null]);
});

test.each([0, -1, -process.pid, 1.5, Number.NaN, 2 ** 31, '1', undefined, process.pid])(
  'refuses the pid %s',
  (pid) => {
    expect(() => attach(pid)).toThrow(/pid/);
  },
);

test('throws ESRCH for a process that is not there', async () => {
  expect((await failureOf(() => attach(0x7ffffffc))).code).toBe('ESRCH');
});

linuxTest('does not take a thread for a process', async () => {
  const thread = readdirSync('/proc/self/task')
    .map(Number)
    .find((id) => id !== process.pid);
  expect((await failureOf(() => attach(thread))).code).toBe('ESRCH');
});

test('does not keep the event loop alive by itself', async () => {
  const { pid } = startStranger('hang');
  expect(await inNode(`return procward.attach(${pid}).pid`)).toBe(pid);
  expect(survivors([pid])).toEqual([pid]);
});
