const { chmodSync } = require('node:fs');
const { capabilities, Group, run } = require('procward');
const { describe, hostiles, keepers, processes, until } = require('./table.cjs');

/** What an ordinary user gets without asking for anything. */
exports.byDefault = async () => {
  const script = '(env -i setsid sh -c "echo up; exec sleep 30 >&-" 2>/dev/null &) | cat';
  const { stdout } = await run(script, { shell: true, group: true });
  return { containment: capabilities().containment, stdout, left: processes().map(({ name }) => name) };
};

/** A process that is in a new session after each of its forks is in no process group for long. */
exports.leaper = async ({ hostile, containment }) => {
  const results = [];
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const group = new Group({ containment });
    const member = group.spawn(hostile, ['orphan', 'leap'], { stdout: 'pipe' });
    await member.readLine();
    const seemedEmpty = await group.wait({ timeout: 0 });
    await group.stop([{ signal, wait: 100 }, { signal: 'SIGKILL' }]);
    results.push({ seemedEmpty, rest: await member.readLine({ timeout: 5000 }) });
  }
  return results;
};

/** An inner group's daemon, which is free to outlive its own parent, still belongs to the outer group. */
exports.nested = async ({ hostile, containment }) => {
  const inner = `const group = new (require(${JSON.stringify(require.resolve('procward'))}).Group)(
      { containment: 'subreaper', dieWithParent: false });
    group.spawn(${JSON.stringify(hostile)}, ['orphan', 'setsid', 'orphan', 'pid', 'hang']);
    process.stdin.resume();`;
  const outer = new Group({ containment });
  const parent = outer.spawn(process.execPath, ['-e', inner], { stdin: 'pipe', stdout: 'pipe' });
  const daemon = Number(await parent.readLine());
  const seen = outer.has(daemon);
  parent.kill();
  await until(() => String(outer.pids()) === String(daemon));
  await outer[Symbol.asyncDispose]();
  return { seen, left: hostiles().length + keepers().length };
};

/** A set-user-ID program leaves a daemon that neither we nor the keeper may signal. */
exports.refused = async ({ hostile, containment, uid }) => {
  const group = new Group({ containment });
  const daemon = ['child', 5, 'setsid', 'become', uid - 1, 'pid', 'hang'];
  const member = group.spawn(hostile, [...daemon, 'become', uid, 'pid', 'hang'], { stdout: 'pipe' });
  await member.readLine();
  await member.readLine();
  await group[Symbol.asyncDispose]();
  return { signal: member.status.signal, left: processes().map(({ name }) => name) };
};
exports.refused.asRoot = ({ hostile }) => chmodSync(hostile, 0o4755);

/** The group is older than the change of user, and so is the first member's keeper. */
exports.changedUser = async ({ hostile, containment }) => {
  const group = new Group({ containment });
  await group.run(hostile, ['orphan', 'hang'], { drain: 0 });
  process.chdir('/usr');
  process.umask(0o027);
  process.setuid(54321);
  const { stdout } = await group.run('id -u; pwd; umask', { shell: true });
  return { stdout, earlier: describe(hostiles()[0].parent).name };
};
