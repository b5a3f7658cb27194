// Where limits can be had with no preparation, and what the error says elsewhere.
import { expect, test } from 'vitest';
import { delegated, inContainer, inGuest, service } from './guest.js';

const ALL = { memoryBytes: true, processes: true, cpu: true };
const NONE = { memoryBytes: false, processes: false, cpu: false };

/** Asks for limits when there is already a group, a guardian, a child and an orphan. */
async function askLate({ capabilities, cgroupOf, Group, groupOf, MiB, read, run, spawn }) {
  const start = cgroupOf('self');
  const earlier = new Group();
  const member = earlier.spawn('sleep', [100]);
  const child = spawn('sleep', [100]);
  const orphan = Number((await run('sleep 100 >/dev/null 2>&1 & echo $!', { shell: true })).stdout);
  const { limits } = capabilities();
  const unmoved = cgroupOf('self') === start;

  const group = new Group({ limits: { memoryBytes: 64 * MiB, processes: 4, cpu: 0.5 } });
  const path = groupOf(group.spawn('sleep', [100]).pid);
  const later = new Group({ limits: { processes: 2 } });
  const answer = {
    limits,
    unmoved,
    values: ['memory', 'pids', 'cpu'].map((name) => read(`${path}/${name}.max`)),
    moved: ['self', child.pid, orphan].map((pid) => cgroupOf(pid).split('/').pop()),
    earlierIsWhole: earlier.has(member) && (await earlier.run('true')).ok,
    laterIsBeside: groupOf(later.spawn('sleep', [100]).pid).startsWith(path.replace(/\d+$/, '')),
  };
  process.kill(orphan);
  await Promise.all([earlier, child, group, later].map((each) => each[Symbol.asyncDispose]()));
  return answer;
}

test.for([
  ["an ordinary user's service with Delegate=yes", `${delegated} $node`],
  ["root's service with Delegate=yes", `${service('Delegate=yes')} $node`],
  ['a container with a writable cgroup namespace', inContainer('$node')],
])('limits just work in %s', async ([, script]) => {
  expect(await inGuest(script, askLate)).toEqual({
    limits: ALL,
    unmoved: true,
    values: ['67108864', '4', '50000 100000'],
    moved: ['procward-leaf', 'procward-leaf', 'procward-leaf'],
    earlierIsWhole: true,
    laterIsBeside: true,
  });
});

test('limits just work inside another group, which goes on working', async () => {
  const answer = await inGuest(`${delegated} $node`, async ({ cgroupOf, fs, Group, MiB, nodeArguments }) => {
    const home = cgroupOf('self');
    const inner = nodeArguments(async ({ failureOf, Group, MiB }) => {
      const group = new Group({ limits: { memoryBytes: 32 * MiB, processes: 1, cpu: 1 } });
      group.spawn('sleep', [100]);
      return (await failureOf(() => group.run('true')))?.code;
    });
    const answers = [];
    for (const limits of [{}, { memoryBytes: 256 * MiB }]) {
      const outer = new Group({ limits });
      const start = () =>
        [true, false].map((dieWithParent) => outer.spawn('sleep', [100], { dieWithParent }));
      const members = start();
      const nested = outer.spawn(process.execPath, inner, { stdout: 'pipe' });
      const refusal = JSON.parse(await nested.readLine());
      members.push(...start());
      const held = members.every((member) => outer.has(member));
      const count = outer.pids().length;
      await outer[Symbol.asyncDispose]();
      answers.push({ refusal, held, count });
    }
    const left = fs.readdirSync(home).filter((name) => name.startsWith('procward-'));
    return { answers, left };
  });
  // The four members, and the nested program with its guardian and its member.
  const expected = { refusal: 'EAGAIN', held: true, count: 7 };
  expect(answer).toEqual({ answers: [expected, expected], left: ['procward-leaf'] });
});

/** Asks for a limit, and says whether that changed anything. */
async function ask({ capabilities, cgroupOf, failureOf, fs, Group, read }) {
  const home = cgroupOf('self');
  const state = () =>
    [cgroupOf('self'), read(`${home}/cgroup.subtree_control`), ...fs.readdirSync(home)].join();
  const before = state();
  const { limits } = capabilities();
  const error = await failureOf(() => new Group({ limits: { cpu: 1 } }).run('true'));
  return { limits, error, changed: state() !== before };
}

const wrapped = `sh -c "$node; exit"`;

test.for([
  ["root's service is not delegated", `${service()} $node`, NONE, /not delegated.*Delegate=yes/],
  [
    "a user's service is not delegated",
    `${service('User=nobody')} $node`,
    NONE,
    /not writable.*Delegate=yes/,
  ],
  [
    'a wrapper shares the cgroup',
    `${delegated} ${wrapped}`,
    NONE,
    /\(sh\).*exec.*PROCWARD_CGROUP=\/sys\/\S+\.service/,
  ],
  [
    'the controller is not delegated',
    `${service('Delegate=memory pids', 'Slice=nocpu.slice')} $node`,
    { ...ALL, cpu: false },
    /add cpu to Delegate=/,
  ],
])('if %s, nothing is changed and the error names the remedy', async ([, script, limits, remedy]) => {
  expect(await inGuest(script, ask)).toEqual({
    limits,
    error: { code: 'ENOTSUP', message: expect.stringMatching(remedy) },
    changed: false,
  });
});

test('naming the cgroup in PROCWARD_CGROUP lets a wrapper be moved too', async () => {
  const named = '--unit=named -E PROCWARD_CGROUP=/sys/fs/cgroup/system.slice/named.service';
  expect(await inGuest(`${delegated} ${named} ${wrapped}`, ask)).toEqual({
    limits: ALL,
    error: null,
    changed: true,
  });
});

test('a PROCWARD_CGROUP that can be written and not entered is not taken for a cgroup', async () => {
  const script = `
    mkdir /sys/fs/cgroup/unreachable
    chown -R nobody /sys/fs/cgroup/unreachable
    ${service('User=nobody')} -E PROCWARD_CGROUP=/sys/fs/cgroup/unreachable $node
    rmdir /sys/fs/cgroup/unreachable`;
  const answer = await inGuest(script, async ({ capabilities, failureOf, Group, run }) => ({
    claimed: capabilities().containment,
    chosen: new Group().containment,
    runs: (await run('true', { group: true })).ok,
    error: await failureOf(() => new Group({ containment: 'cgroup' })),
  }));
  expect(answer.claimed).not.toBe('cgroup');
  expect(answer).toMatchObject({
    chosen: answer.claimed,
    runs: true,
    error: { code: 'ENOTSUP', message: expect.stringMatching(/cannot be entered.*common ancestor/) },
  });
});
