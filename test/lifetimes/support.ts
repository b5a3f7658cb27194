import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { capabilities, Group } from 'procward';
import { onTestFinished, vi } from 'vitest';
import { isAlive, isLinux, isWindows, root, scratch, testUnless } from '../support/index.js';

export const NOBODY = 65534;
export const isRoot = process.getuid?.() === 0;

/** What differs by user or by shell does not differ by launcher, and is left out of the run with fallbacks. */
export const variants = (first, ...rest) => (process.env.PROCWARD_LAUNCHER ? [first] : [first, ...rest]);

/** The default escalation, without its long wait. */
export const briefly = [{ signal: 'SIGTERM', wait: 50 }, { signal: 'SIGKILL' }];

export const hasCgroups = capabilities().containment === 'cgroup';
export const cgroupTest = testUnless(!hasCgroups, 'needs a writable cgroup v2 node');

/** An emulator cannot start a keeper. On a real Linux kernel, keeper.test.ts insists on one. */
export const hasKeepers = (() => {
  try {
    return new Group({ containment: 'subreaper' }).containment === 'subreaper';
  } catch {
    return false;
  }
})();

/** The kinds of group that this system has. */
export const containments = isWindows
  ? ['job']
  : ['process-group', ...(hasKeepers ? ['subreaper'] : []), ...(hasCgroups ? ['cgroup'] : [])];

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

export const pidsIn = (text) => (text.match(/^\d+(?=\r?$)/gm) ?? []).map(Number);

export async function readPids(process, count) {
  const pids = [];
  while (pids.length < count) pids.push(Number(await process.readLine()));
  return pids;
}

/** From the state on: field 3 of proc(5) has index 0. */
export function statOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').pop().split(' ');
  } catch {
    return [];
  }
}

/** A process leaves its cgroup a moment before it is a zombie, so one that is in `exit` counts as gone. */
export const survivors = (pids) => pids.filter((pid) => isAlive(pid) && !(Number(statOf(pid)[6]) & 4));

/** Has it disposed of when the test ends. */
export function owned(disposable) {
  onTestFinished(() => disposable[Symbol.asyncDispose]());
  return disposable;
}

/** Compiles C once for each version of the files. The first is the program; headers are only watched. */
export function compile(name, files, flags = []) {
  const digest = files.reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256'));
  const program = join(root, '.cache', `${name}-${digest.digest('hex').slice(0, 12)}`);
  if (!existsSync(program)) {
    mkdirSync(join(root, '.cache'), { recursive: true });
    execFileSync('cc', ['-o', `${program}.${process.pid}`, files[0], ...flags]);
    renameSync(`${program}.${process.pid}`, program);
  }
  return program;
}

/** A copy that any user can run, wherever the project is. */
export function publish(program, name) {
  const folder = scratch();
  chmodSync(folder, 0o755);
  copyFileSync(program, join(folder, name));
  return join(folder, name);
}

export function hostile() {
  const files = ['test/lifetimes/hostile.c', 'test/helper/posix.c', 'test/helper/portable.c'];
  return publish(compile('hostile', files, ['test/helper/portable.c', '-pthread']), 'hostile');
}

const UNSHARE = [...(isRoot ? [] : ['--map-root-user']), '--pid', '--kill-child', '--mount-proc'];
let namespacesWork: boolean | undefined;

/**
 * Runs a function of scenarios/ in a Node process with a pid namespace of its own, and resolves to what it
 * returns. Skips the test where that cannot be arranged.
 */
export async function isolated(context, scenario, { user = 'root', init = true, ...settings } = {}) {
  namespacesWork ??= isLinux && spawnSync('unshare', [...UNSHARE, 'true']).status === 0;
  if (!namespacesWork) context.skip('needs unshare and a pid namespace');
  if (user !== 'root' && !isRoot) context.skip('needs root, to become another user');
  const { cgroupOf, makeCgroup, removeCgroup } = await import('./scenarios/cgroups.cjs');
  if (settings.containment === 'cgroup' && !hasCgroups) context.skip('needs a writable cgroup v2 node');
  if (settings.containment === 'subreaper' && !hasKeepers) context.skip('needs keepers');
  const uid = user === 'root' ? 0 : NOBODY;
  const home =
    settings.containment === 'cgroup' ? makeCgroup(cgroupOf('self'), settings.parentUid ?? uid) : undefined;
  if (home) onTestFinished(() => eventually(() => removeCgroup(home)));
  const program = hostile();
  const main = [process.execPath, '--expose-gc', join(root, 'test/lifetimes/scenarios/main.cjs')];
  const request = JSON.stringify({ scenario, uid, home, hostile: program, ...settings });
  return new Promise((resolve, reject) => {
    execFile(
      'unshare',
      [...UNSHARE, ...(init ? [program, 'init'] : []), ...main, request],
      { timeout: 28_000, killSignal: 'SIGKILL' },
      (error, stdout) => (error ? reject(error) : resolve(JSON.parse(stdout))),
    );
  });
}
