// A parent for a scenario to kill: parent.cjs PLAN HOSTILE [CONTAINMENT UID]. It prints what its plan returns.
const { capabilities, Group, spawn, spawnAsync } = require('procward');
const { describe, guardians, keepers, read, until } = require('./table.cjs');

const [plan, hostile, containment, uid] = process.argv.slice(2);

async function start(args, options) {
  const child = spawn(hostile, args, { stdout: 'pipe', ...options });
  return Number(await child.readLine());
}

const plans = {
  async ended() {
    const options = [{ group: new Group({ containment: 'process-group' }) }, { dieWithParent: true }];
    const children = options.map((each) => spawn(hostile, ['exit', 0], each));
    await Promise.all(children.map((child) => child.wait()));
    return children.map((child) => child.pid);
  },

  async family() {
    capabilities();
    if (uid !== '0') process.setuid(Number(uid));
    await start(['pid', 'hang'], { group: new Group({ containment }) });
    const group = new Group({ containment });
    return {
      lone: await start(['stubborn', 'pid', 'hang'], { dieWithParent: true }),
      orphan: await start(['stubborn', 'orphan', 'pid', 'hang'], { group }),
      stopped: await start(['child', 3, 'pid', 'freeze', 'hang', 'hang'], { group }),
      headless: await start(['orphan', 'thread', 'pid', 'hang'], { group }),
      daemon: await start(['orphan', 'setsid', 'pid', 'hang'], { group }),
      free: await start(['pid', 'hang'], { group, dieWithParent: false }),
    };
  },

  /** The keepers have left this process's memory by the time of the answer. */
  async kept() {
    capabilities();
    if (uid !== '0') process.setuid(Number(uid));
    const group = new Group({ containment });
    const pids = {
      stopped: await start(['child', 3, 'pid', 'freeze', 'hang', 'hang'], { group }),
      headless: await start(['orphan', 'thread', 'pid', 'hang'], { group }),
      daemon: await start(['stubborn', 'orphan', 'setsid', 'orphan', 'pid', 'hang'], { group }),
      free: await start(['pid', 'hang'], { group, dieWithParent: false }),
    };
    await until(() => keepers().every(({ pid }) => read(`/proc/${pid}/cmdline`) === 'procward-keeper\0'));
    await start(['orphan', 'leap'], { group });
    return pids;
  },

  async busy() {
    const group = new Group({ containment });
    const launch = (i) =>
      spawnAsync(hostile, ['child', 1, 'hang', 'hang'], {
        group: i % 2 && containment === 'cgroup' ? true : group,
      });
    return (await Array.from({ length: 24 }, (_, i) => launch(i))[0]).pid;
  },

  async bereaved() {
    const group = new Group({ containment });
    const before = await start(['orphan', 'pid', 'hang'], { group });
    const [{ pid }] = guardians();
    process.kill(pid, 'SIGKILL');
    // Its name goes before its end of the pipe does.
    await until(() => ['Z', ''].includes(describe(pid).state));
    return [before, await start(['orphan', 'pid', 'hang'], { group })];
  },
};

plans[plan]().then((answer) => console.log(JSON.stringify(answer)));
setTimeout(() => {}, 60_000);
