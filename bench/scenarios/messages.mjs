import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { spawn } from 'procward';
import { atLeast, formatNumber } from '../harness/figures.mjs';
import { inBench } from '../paths.mjs';

const ECHO = inBench('worker/echo-messages.mjs');
const TEXT = 'x'.repeat(100);

export const title = 'round trips of a message with a Node child';
export const metrics = {
  trip: { label: 'a round trip', unit: 'µs' },
  cpu: { label: "the parent's CPU time for it", unit: 'µs' },
};

export function cases(size) {
  // Most of a trip is the system waking a process, which varies. Many short rounds even that out.
  const trips = size(250, 250, 20);
  const talking = (serialization) => ({
    title: `${formatNumber(trips)} round trips, '${serialization}'`,
    contenders: ['procward', 'node'],
    params: { trips, serialization },
    seconds: 6,
  });
  return { json: talking('json'), advanced: talking('advanced') };
}

let child;

export async function prepare(context) {
  const { ours, serialization } = context;
  child = ours ? spawn(process.execPath, [ECHO], { ipc: serialization }) : fork(ECHO, { serialization });
  await round({ trips: 20 * context.trips });
  return () => {
    child.disconnect();
    return once(child, 'exit');
  };
}

export async function round({ trips }) {
  let count = 0;
  const before = process.cpuUsage();
  const began = performance.now();
  await new Promise((resolve) => {
    child.on('message', ({ index, text }) => {
      assert.ok(index === count && text === TEXT);
      if (++count === trips) resolve();
      else child.send({ index: count, text });
    });
    child.send({ index: 0, text: TEXT });
  });
  child.removeAllListeners('message');
  const { user, system } = process.cpuUsage(before);
  return { trip: ((performance.now() - began) * 1000) / trips, cpu: (user + system) / trips };
}

export const targets = (median) =>
  ['json', 'advanced'].map((name) =>
    atLeast(
      `messages, '${name}': speed against fork`,
      median(name, 'node', 'trip') / median(name, 'procward', 'trip'),
      1,
    ),
  );
