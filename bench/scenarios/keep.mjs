import assert from 'node:assert/strict';
import { run } from 'procward';
import { atLeast, atMost, formatBytes } from '../harness/figures.mjs';
import { MiB, peakBytes, residentBytes } from '../worker/self.mjs';
import { checkText, textCommand } from '../worker/text.mjs';

const KEPT = 64 * 1024;

export const title = 'keeping the two ends of a large output';
export const metrics = {
  speed: { label: 'speed', unit: 'MB/s', higherIsBetter: true },
  peak: { label: 'peak memory above an idle process', unit: 'MiB' },
};
export const sharedRounds = true;

export function cases(size) {
  const reading = (what, bytes, keep) => ({
    title: `${what} of ${formatBytes(bytes)}`,
    contenders: ['procward'],
    params: { bytes, keep },
    fresh: true,
    seconds: 0,
  });
  return {
    ends: reading('the two ends', size(4096, 1024, 1) * MiB, { head: KEPT, tail: KEPT }),
    whole: reading('the whole', size(512, 256, 1) * MiB),
  };
}

export async function round({ bytes, keep }) {
  const idle = residentBytes();
  const began = performance.now();
  const bound = keep ? { keep } : { maxBuffer: bytes };
  const { stdout, omitted } = await run(...textCommand(bytes), { encoding: 'buffer', ...bound });
  const speed = bytes / 1000 / (performance.now() - began);
  const peak = (peakBytes() - idle) / MiB;
  checkText(stdout.subarray(0, KEPT), KEPT);
  assert.equal(stdout.length + (omitted?.stdout ?? 0), bytes);
  return { speed, peak };
}

export function targets(median) {
  const ours = (name, metric) => median(name, 'procward', metric);
  return [
    atLeast(
      'keep over 4 GiB: speed against a full capture',
      ours('ends', 'speed') / ours('whole', 'speed'),
      1,
    ),
    atMost('keep over 4 GiB: memory above an idle process', ours('ends', 'peak'), 20, ' MiB'),
  ];
}
