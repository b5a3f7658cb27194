import { PEERS } from '../contenders.mjs';
import { formatBytes } from '../harness/figures.mjs';
import { checkCode, checkResult, proveAndWarm, repeatFor, TRUE } from '../worker/launches.mjs';
import { burden, GiB, MiB } from '../worker/self.mjs';

export const title = 'time that one launch holds the event loop';
export const metrics = {
  capture: { label: 'the call, captured', unit: 'ms' },
  busy: { label: 'with its callbacks', unit: 'ms' },
  launch: { label: 'the call, stdio ignored', unit: 'ms' },
};

export function cases(size) {
  const memory = size(GiB, GiB, 8 * MiB);
  return {
    small: {
      title: 'a small parent',
      contenders: ['procward', ...PEERS],
      seconds: 6,
      chart: { capture: 'Time that one call holds the event loop' },
    },
    large: {
      title: `a parent of ${formatBytes(memory)}`,
      contenders: ['procward', 'node', 'bun'],
      params: { memory },
      seconds: 4,
    },
  };
}

export async function prepare(context) {
  await proveAndWarm(context, ['launch', 'capture']);
  burden(context);
}

// Bun and Deno do not keep this count.
const busyMs = () =>
  globalThis.Bun || globalThis.Deno ? Number.NaN : performance.eventLoopUtilization().active;

async function timeCalls({ driver, sliceMs }, way, check) {
  check(await driver[way](TRUE, []));
  const busyBefore = busyMs();
  let held = 0;
  const count = await repeatFor(sliceMs, async () => {
    const began = performance.now();
    const pending = driver[way](TRUE, []);
    held += performance.now() - began;
    check(await pending);
  });
  return { call: held / count, busy: (busyMs() - busyBefore) / count };
}

export async function round(context) {
  const captured = await timeCalls(context, 'capture', checkResult);
  const ignored = await timeCalls(context, 'launch', checkCode);
  return { capture: captured.call, busy: captured.busy, launch: ignored.call };
}

export const targets = () => [];
