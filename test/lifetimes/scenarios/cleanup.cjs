const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { Worker } = require('node:worker_threads');
const { Group, run, spawn } = require('procward');
const { cgroupsIn } = require('./cgroups.cjs');
const { describe, guardians, hostiles, keepers, processes, read, until } = require('./table.cjs');

const cgroups = ({ home }) => (home ? cgroupsIn(home) : []);
const zombies = () => processes().filter(({ parent, state }) => parent === process.pid && state === 'Z');
const debris = (settings) => [cgroups(settings), zombies(), hostiles(), keepers()].flat().length;

/** The mount namespace is the scenario's own. */
const replaceShell = (program) => execFileSync('mount', ['--bind', program, fs.realpathSync('/bin/sh')]);

async function startParent(plan, { hostile, containment, parentUid = 0 }, options = {}) {
  const args = [require.resolve('./parent.cjs'), plan, hostile, containment, parentUid];
  const parent = spawn(process.execPath, args, { stdout: 'pipe', ...options });
  return { parent, pids: JSON.parse(await parent.readLine()) };
}

exports.killedParent = async (settings) => {
  replaceShell(settings.shell);
  const { parent, pids } = await startParent('family', settings);
  const found = guardians();
  const [{ pid }] = found;
  const guardian = {
    count: found.length,
    isShell: fs.statSync(`/proc/${pid}/exe`).ino === fs.statSync(settings.shell).ino,
    residentBytes: 1024 * /VmRSS:\s+(\d+)/.exec(read(`/proc/${pid}/status`))[1],
    directory: fs.readlinkSync(`/proc/${pid}/cwd`),
    holdsOutput: fs
      .readdirSync(`/proc/${pid}/fd`)
      .some((fd) => fs.readlinkSync(`/proc/${pid}/fd/${fd}`) === fs.readlinkSync(`/proc/${parent.pid}/fd/1`)),
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.kill(pid, signal);
  parent.kill();
  const spared = settings.containment === 'cgroup' ? 1 : 2;
  await until(() => hostiles().length <= spared && cgroups(settings).length <= 1);
  const alive = Object.keys(pids).filter((name) => describe(pids[name]).alive);
  process.kill(pids.free, 'SIGKILL');
  await until(() => guardians().length === 0);
  return { guardian, alive, cgroups: cgroups(settings) };
};

/** The parent's whole process group is killed, as by `timeout -s KILL`, and there is no shell to help. */
exports.keepersOfKilledParent = async (settings) => {
  replaceShell('/dev/null');
  const { parent, pids } = await startParent('kept', settings, { newSession: true });
  for (const { pid } of keepers()) {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.kill(pid, signal);
  }
  process.kill(-parent.pid, 'SIGKILL');
  await until(() => keepers().length === 0);
  return { alive: Object.keys(pids).filter((name) => describe(pids[name]).alive), left: hostiles().length };
};

exports.killedGuardian = async (settings) => {
  const { parent } = await startParent('bereaved', settings);
  const before = hostiles().length;
  parent.kill();
  await until(() => guardians().length === 0 && debris(settings) === 0);
  return before;
};

exports.killedWhileLaunching = async (settings) => {
  const { parent } = await startParent('busy', settings);
  parent.kill();
  await parent.wait();
  await until(() => [guardians(), hostiles(), keepers()].flat().length === 0);
  return debris(settings);
};

exports.withoutShell = async ({ hostile, containment }) => {
  replaceShell('/dev/null');
  const group = new Group({ containment });
  const { step, message } = await group.run(hostile, ['out', 'ran']).catch((error) => error);
  const { stdout } = await group.run(hostile, ['out', 'ran'], { dieWithParent: false });
  return { step, message, stdout };
};

/** A lone child has the parent-death signal, which exec cancels while the real and effective user differ. */
exports.loneWithoutShell = async ({ hostile }) => {
  replaceShell('/dev/null');
  const launch = () => run(hostile, ['out', 'ran'], { dieWithParent: true });
  const { stdout } = await launch();
  process.seteuid(54321);
  return { stdout, step: (await launch().catch((error) => error)).step };
};

/** What is left after each way for a group to end. */
exports.endings = async (settings) => {
  const { hostile, containment } = settings;
  const left = { guardiansAtFirst: guardians().length };
  await run(hostile, ['orphan', 'hang'], { group: true, drain: 0 });
  left.privateGroup = debris(settings);
  // The first group of a kind may open a descriptor that lasts.
  await new Group({ containment })[Symbol.asyncDispose]();
  const descriptors = fs.readdirSync('/proc/self/fd').length;

  await run(`${hostile}-missing`, { group: true }).catch(() => {});
  await until(() => debris(settings) === 0);

  const group = new Group({ containment });
  await group.run(hostile, ['orphan', 'hang'], { drain: 0 });
  await group.run(`${hostile}-missing`).catch(() => {});
  await group[Symbol.asyncDispose]();
  left.disposed = debris(settings);

  let collected = false;
  const registry = new FinalizationRegistry(() => {
    collected = true;
  });
  const pid = await (async () => {
    const dropped = new Group({ containment });
    registry.register(dropped, 0);
    await dropped.run(hostile, ['orphan', 'hang'], { drain: 0 });
    return dropped.pids()[0];
  })();
  await until(() => global.gc() || collected);
  left.runsOnAfterCollection = describe(pid).alive;
  process.kill(pid, 'SIGKILL');
  await until(() => debris(settings) === 0 && fs.readdirSync('/proc/self/fd').length <= descriptors);

  const worker = new Worker(
    `const group = new (require(${JSON.stringify(require.resolve('procward'))}).Group)({ containment: '${containment}' });
     require('node:worker_threads').parentPort.postMessage(group.spawn(${JSON.stringify(hostile)}, ['hang']).pid);`,
    { eval: true },
  );
  const [member] = await once(worker, 'message');
  await worker.terminate();
  await run(hostile, []);
  left.runsOnAfterWorker = describe(member).alive;
  left.guardians = guardians().length;
  process.kill(member, 'SIGKILL');
  await until(() => debris(settings) === 0);
  return left;
};
