// Groups without a cgroup: for an ordinary user of Linux, and under gVisor.
import { expect, test } from 'vitest';
import { inGuest, service, underGvisor } from './guest.js';

async function catchDaemons({ eventually, fs, Group, nodeArguments, run, spawn }) {
  // The shell waits for the pid, which the daemon prints only once it is in a session of its own.
  const daemon = `echo $(env -i setsid sh -c 'echo $$; exec sleep 1000 >/dev/null 2>&1' &)`;
  const gone = (pid) => {
    try {
      return /\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return true;
    }
  };
  const group = new Group();
  const member = await group.run(`${daemon}; exit 3`, { shell: true, check: false });
  const listed = group.pids().join() === member.stdout.trim();
  await group[Symbol.asyncDispose]();
  const alone = await run(daemon, { shell: true, group: true });
  const stopped = [member, alone].map(({ stdout }) => gone(Number(stdout)));

  const keepDaemon = nodeArguments(async ({ Group, sleep }) => {
    const group = new Group();
    await group.run(process.env.DAEMON, { shell: true, stdout: 'inherit' });
    await sleep(100_000, group);
  });
  const parent = spawn(process.execPath, keepDaemon, { stdout: 'pipe', env: { DAEMON: daemon } });
  const orphan = Number(await parent.readLine());
  const ranBefore = !gone(orphan);
  parent.kill();
  await eventually(() => gone(orphan));
  return {
    uid: process.getuid(),
    containment: group.containment,
    code: member.code,
    listed,
    stopped,
    ranBefore,
  };
}

test("an ordinary user's daemons end with their group, and with a killed parent", async () => {
  expect(await inGuest(`${service('User=nobody')} $node`, catchDaemons)).toEqual({
    uid: 65534,
    containment: 'subreaper',
    code: 3,
    listed: true,
    stopped: [true, true],
    ranBefore: true,
  });
});

test("under Debian's gVisor no keeper can start, so a group falls back and says so", async () => {
  const script = `${underGvisor} setpriv --reuid nobody --regid nogroup --clear-groups $node`;
  const answer = await inGuest(script, async ({ capabilities, failureOf, Group }) => {
    const claimed = capabilities().containment;
    const group = new Group();
    await group.run('sleep 1000 >/dev/null 2>&1 &', { shell: true });
    const orphans = group.pids().length;
    await group.stop();
    const error = await failureOf(() => new Group({ containment: 'subreaper' }));
    return { claimed, chosen: group.containment, orphans, left: group.pids(), error };
  });
  expect(answer).toEqual({
    claimed: 'process-group',
    chosen: 'process-group',
    orphans: 1,
    left: [],
    error: { code: 'ENOTSUP', message: expect.stringMatching(/a keeper cannot start/) },
  });
});
