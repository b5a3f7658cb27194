// The process table of the scenario's own pid namespace.
const fs = require('node:fs');
const { setTimeout: delay } = require('node:timers/promises');

function read(path) {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function describe(pid) {
  const [, name, rest = ''] = /\((.*)\) (.*)/.exec(read(`/proc/${pid}/stat`)) ?? [];
  const fields = rest.split(' ');
  // One that is being reaped has no thread left at all.
  const exiting = (Number(fields[6]) & 4) !== 0 && Number(fields[17]) <= 1;
  return { pid, name, state: fields[0], parent: Number(fields[1]), alive: name !== undefined && !exiting };
}

const processes = () =>
  fs
    .readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 1 && pid !== process.pid)
    .map(describe);

const hostiles = () => processes().filter(({ name, alive }) => alive && name === 'hostile');

const guardians = () =>
  processes().filter(({ pid }) => read(`/proc/${pid}/cmdline`).endsWith('\0procward-guardian\0'));

const keepers = () => processes().filter(({ name }) => name === 'procward-keeper');

/** For states that send no event. */
async function until(condition) {
  const deadline = Date.now() + 15_000;
  for (let pause = 1; !condition(); pause = Math.min(pause * 2, 32)) {
    if (Date.now() > deadline) throw new Error(`Never true: ${condition}\n${JSON.stringify(processes())}`);
    await delay(pause);
  }
}

/** Counts the hostile processes that are left, and ends them. */
async function sweep() {
  const left = hostiles();
  for (const { pid } of left) process.kill(pid, 'SIGKILL');
  await until(() => hostiles().length === 0);
  return left.length;
}

module.exports = { describe, guardians, hostiles, keepers, processes, read, sweep, until };
