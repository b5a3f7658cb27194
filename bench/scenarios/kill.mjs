import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast } from '../harness/figures.mjs';
import { CHILD } from '../paths.mjs';

export const title = 'kill() to the exit of a child that has lived for 30 ms';
export const metrics = { wait: { label: 'time', unit: 'ms' } };
export const cases = () => ({ one: { title, contenders: ['procward', 'node'], seconds: 8 } });

export async function round({ driver }) {
  const kill = driver.start(CHILD, ['idle']);
  await sleep(30);
  const began = performance.now();
  await kill();
  return { wait: performance.now() - began };
}

export const targets = (median) => [
  atLeast(
    'kill to exit: speed against child_process',
    median('one', 'node', 'wait') / median('one', 'procward', 'wait'),
    1,
  ),
];
