// gVisor is a kernel of its own, beneath several hosted container services.
import { expect, test } from 'vitest';
import { inGuest, underGvisor } from './guest.js';

test("under gVisor pausing works, and as documented the 'pause' event does not fire", async () => {
  const answer = await inGuest(
    `${underGvisor} $node`,
    async ({ capabilities, failureOf, Group, sleep, spawn }) => {
      const child = spawn('cat', { stdin: 'pipe', stdout: 'pipe' });
      const events = [];
      child.on('pause', () => events.push('pause'));
      child.on('resume', () => events.push('resume'));
      child.pause();
      await sleep(1000);
      child.stdin.end('echo\n');
      const line = child.readLine();
      const whilePaused = await Promise.race([line, sleep(1000, 'nothing')]);
      child.resume();
      return {
        whilePaused,
        resumed: await line,
        ok: (await child.wait()).ok,
        events,
        limits: Object.values(capabilities().limits),
        refusal: (await failureOf(() => new Group({ limits: { processes: 4 } })))?.code,
      };
    },
  );
  expect(answer).toEqual({
    whilePaused: 'nothing',
    resumed: 'echo',
    ok: true,
    events: [],
    limits: [false, false, false],
    refusal: 'ENOTSUP',
  });
});
