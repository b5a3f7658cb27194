import { debuglog } from 'node:util';
import { addon } from '../bundle.js';
import {
  type Bindings,
  findBindings,
  type NodeSyncLaunch,
  type NodeSyncResult,
  type ProcessHandle,
  readSpawnCall,
  refusedSpawnCall,
} from './bindings.js';
import { Unserved } from './plan.js';
import { connect, startChild } from './spawn.js';
import { SyncRun } from './spawn-sync.js';

const trace = debuglog('procward');

/** Returns `undefined` if the launch has to be left to Node. */
function attempt<T>(start: () => T): T | undefined {
  try {
    return start();
  } catch (thrown) {
    if (!(thrown instanceof Unserved)) throw thrown;
    trace('left to Node: %s', thrown.reason);
    return undefined;
  }
}

/** Replaces Node's two native launch calls with ours, and returns a function that restores them. */
function replaceLaunchers({ handlePrototype, sync }: Bindings): () => void {
  const nodeSpawn = handlePrototype.spawn;
  const nodeSpawnSync = sync.spawn;
  handlePrototype.spawn = function spawn(this: ProcessHandle, ...call: unknown[]): number {
    const launch = readSpawnCall(call);
    const child = launch && attempt(() => startChild(launch));
    if (!launch || !child) return nodeSpawn.apply(this, call);
    const refused = refusedSpawnCall(call);
    const { close } = this;
    const { mendClosingHandle } = addon();
    // Node can close a handle only after it has been through uv_spawn(), and would otherwise leak it, so we first make
    // a spawn call that is sure to fail. No JavaScript function may run between the three native calls, because
    // worker.terminate() could stop the thread there.
    return connect(child, this, launch.stdio, (callback) => {
      nodeSpawn.apply(this, refused);
      close.call(this, callback);
      mendClosingHandle();
    });
  };
  sync.spawn = (launch: NodeSyncLaunch): NodeSyncResult =>
    attempt(() => new SyncRun(launch))?.finish() ?? nodeSpawnSync.call(sync, launch);
  return () => {
    handlePrototype.spawn = nodeSpawn;
    sync.spawn = nodeSpawnSync;
  };
}

/** Loads the addon early, since the program may later lose the permission or the free descriptors to read it. */
function loadAddon(): boolean {
  try {
    addon();
    return true;
  } catch (error) {
    const detail = error instanceof Error ? error.message : String(error);
    process.emitWarning('procward cannot load its addon, so Node launches child processes itself', {
      code: 'PROCWARD_NO_ADDON',
      detail,
    });
    return false;
  }
}

const found = findBindings();
const bindings = found && loadAddon() ? found : undefined;
let inPlace = false;

/** Makes node:child_process use our launcher while `action` runs, and then restores the previous launcher. */
export function withOurLauncher<T>(action: () => T): T {
  if (inPlace || !bindings) return action();
  const restore = replaceLaunchers(bindings);
  inPlace = true;
  try {
    return action();
  } finally {
    inPlace = false;
    restore();
  }
}

export function keepOurLauncher(): void {
  if (inPlace || !bindings) return;
  replaceLaunchers(bindings);
  inPlace = true;
}
