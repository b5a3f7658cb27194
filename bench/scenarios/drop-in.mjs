import assert from 'node:assert/strict';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { atLeast, formatBytes } from '../harness/figures.mjs';
import { proveAndWarm, runTrue, timeLaunches } from '../worker/launches.mjs';
import { burden, GiB, MiB } from '../worker/self.mjs';

export const title = 'the drop-in for node:child_process';
export const metrics = { capture: { label: '/bin/true, captured', unit: 'ms' } };

export function cases(size) {
  const memory = size(GiB, GiB, 8 * MiB);
  const contenders = ['drop-in', 'node', 'execa-register', 'execa'];
  return {
    small: {
      title: 'a small parent',
      contenders,
      seconds: 4,
      chart: { capture: 'The drop-in: execFile and execa' },
    },
    large: { title: `a parent of ${formatBytes(memory)}`, contenders, params: { memory }, seconds: 4 },
  };
}

// The drop-in leaves some kinds of call to Node, and it would then be Node that was timed.
async function proveRoute({ driver, ours }) {
  let starts = 0;
  const count = () => starts++;
  subscribe('procward:start', count);
  await runTrue(driver, 'capture');
  unsubscribe('procward:start', count);
  assert.equal(starts, ours ? 1 : 0, 'the launch took the wrong route');
}

export async function prepare(context) {
  await proveRoute(context);
  await proveAndWarm(context, ['capture']);
  burden(context);
}

export const round = (context) => timeLaunches(context, ['capture']);

export function targets(median) {
  const speed = (name) => median(name, 'node', 'capture') / median(name, 'drop-in', 'capture');
  return [
    atLeast("drop-in execFile: speed against Node's", speed('small'), 1.7),
    atLeast("drop-in execFile at 1 GiB: speed against Node's", speed('large'), 10),
  ];
}
