import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { compile } from '../support/compile.js';
import { linuxTest } from '../support/index.js';
import { inHost, sabotageTest } from './host.js';

sabotageTest('a dead child that a debugger still holds is waited for without spinning', async (context) => {
  const body = `procward.which('sh');
    const waits = saboteur.interceptSystemCall('waitid');
    const child = procward.spawn(helper, ['hang']);
    const tracer = procward.spawn(${JSON.stringify(compile(['test/hosts/tracer.c']))}, [child.pid], { stdin: 'pipe', stdout: 'pipe' });
    const attached = (await tracer.readLine()) === 'attached';
    child.kill();
    const early = await child.wait({ timeout: 200 });
    const count = saboteur.countOf(waits);
    tracer.stdin.end();
    return { attached, early, count, signal: (await child.wait()).signal };`;
  const { attached, early, count, signal } = await inHost(body, { env: { PROCWARD_WAITER: 'pidfd' } });
  if (!attached) context.skip('this system does not let a process trace its sibling');
  expect([early, signal]).toEqual([null, 'SIGKILL']);
  expect(count).toBeGreaterThan(0);
  expect(count).toBeLessThan(100);
});

linuxTest("macOS's waiter does not take a child that a debugger has adopted for one that ended", () => {
  const program = compile(['test/hosts/darwin-waiter.cc']);
  expect(execFileSync(program, { encoding: 'utf8' }).trimEnd().split('\n')).toEqual([
    'adopted by a debugger: running',
    'just handed back: running',
    'reaped: gone',
    'id reused by a stranger: gone',
    'table unreadable for now: running',
  ]);
});
