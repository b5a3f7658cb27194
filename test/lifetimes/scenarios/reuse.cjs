// Each case lets a process end, has a bystander take its id, and then signals with all that it has.
const { spawn: nodeSpawn } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: delay } = require('node:timers/promises');
const { attach, Group, spawn } = require('procward');
const { describe, guardians, read, until } = require('./table.cjs');

const isFree = (pid) => describe(pid).name === undefined;

/** Neither dead nor stopped, and no signal is on its way. */
function isUntouched(pid) {
  const pending = read(`/proc/${pid}/status`).match(/^(Sig|Shd)Pnd:\s+0+$/gm) ?? [];
  return pending.length === 2 && describe(pid).alive && describe(pid).state !== 'T';
}

async function signalAll(target, options) {
  const answers = [target.terminate(options), target.pause(options), target.kill(options)];
  await target.stop();
  return answers.includes(true);
}

exports.bystanders = async ({ hostile, containment }, recycler) => {
  const recycle = async (pid) => {
    // Without a pidfd, start times tell two processes apart, and their clock ticks every 10 ms.
    await delay(15);
    recycler.stdin.write(`${pid}\n`);
    return Number(await recycler.readLine());
  };
  const results = {};
  const judge = async (name, pid, signal) => {
    await until(() => isFree(pid));
    const reused = (await recycle(pid)) === pid;
    results[name] = { reused, signalled: await signal(), untouched: isUntouched(pid) };
  };

  // The orphan holds the pipe, and so keeps the native side of this child in being.
  const own = spawn(hostile, ['orphan', 'hang'], { stdout: 'pipe' });
  await judge('child', own.pid, () => signalAll(own, { tree: true }));

  const stranger = nodeSpawn(hostile, ['hang']);
  const attached = attach(stranger.pid);
  stranger.kill('SIGKILL');
  await once(stranger, 'exit');
  await judge('attached', stranger.pid, () => signalAll(attached, { tree: true }));

  const group = new Group({ containment });
  const leader = group.spawn(hostile, ['exit', 0]);
  await leader.wait();
  await judge('group', leader.pid, () => signalAll(group));

  // An orphan that the group has seen, and that ends with nothing to say so, while another member runs on.
  const keeper = group.spawn(hostile, ['hang']);
  const founder = group.spawn(hostile, ['orphan', 'pid', 'hang'], { stdout: 'pipe' });
  const orphan = Number(await founder.readLine());
  await founder.wait();
  const held = containment !== 'process-group' || (await recycle(founder.pid)) !== founder.pid;
  const seen = group.has(orphan);
  process.kill(orphan, 'SIGKILL');
  await judge('orphan', orphan, async () => {
    const listed = group.has(orphan);
    await signalAll(group);
    return listed;
  });
  await group[Symbol.asyncDispose]();

  // A descendant that a stop has met, and that ends between two of its steps.
  const script = 'trap "" TERM; "$0" report 15 pid hang; exec "$0" hang';
  const root = spawn('/bin/sh', ['-c', script, hostile], { stdout: 'pipe', stderr: 'ignore' });
  const descendant = Number(await root.readLine());
  const stopping = root.stop([{ signal: 'SIGTERM', wait: 20_000 }]);
  await root.readLine();
  process.kill(descendant, 'SIGKILL');
  await judge('descendant', descendant, async () => {
    await Promise.all([stopping, root.stop([{ signal: 'SIGKILL' }])]);
    return false;
  });

  return { results, held, seen, keeperEnded: keeper.status !== null };
};
exports.bystanders.asRoot = ({ hostile, uid }) =>
  spawn(hostile, ['recycle', uid], { stdin: 'pipe', stdout: 'pipe' });

/** The guardian must have forgotten the ids of members that have ended. */
exports.afterParent = async ({ hostile }, recycler) => {
  const parent = spawn(process.execPath, [require.resolve('./parent.cjs'), 'ended', hostile], {
    stdout: 'pipe',
  });
  const ended = JSON.parse(await parent.readLine());
  for (const pid of ended) recycler.stdin.write(`${pid}\n`);
  const taken = [];
  while (taken.length < ended.length) taken.push(Number(await recycler.readLine()));
  const watching = guardians().length;
  parent.kill();
  await until(() => guardians().length === 0);
  return { watching, reused: ended.map((pid) => taken.includes(pid)), untouched: ended.map(isUntouched) };
};
exports.afterParent.asRoot = exports.bystanders.asRoot;
