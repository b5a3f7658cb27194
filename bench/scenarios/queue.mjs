import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Group, run } from 'procward';
import { atMost, formatNumber } from '../harness/figures.mjs';
import { MiB, peakBytes } from '../worker/self.mjs';

const CONCURRENCY = 64;
const OPEN_FILES = 1024;

export const title = `runs queued in a group with a concurrency of ${CONCURRENCY}, under ulimit -n ${OPEN_FILES}`;
export const metrics = {
  time: { label: 'time for all', unit: 's' },
  failed: { label: 'failed', unit: 'runs' },
  peak: { label: 'peak memory of the process', unit: 'MiB' },
};

export function cases(size) {
  const runs = size(10_000, 3000, 100);
  return {
    all: {
      title: `${formatNumber(runs)} runs of /bin/true`,
      contenders: ['procward'],
      params: { runs },
      fresh: true,
      once: ['procward'],
      seconds: 0,
    },
  };
}

export async function prepare() {
  await run('prlimit', [`--pid=${process.pid}`, `--nofile=${OPEN_FILES}`]);
  assert.match(
    readFileSync('/proc/self/limits', 'utf8'),
    new RegExp(`open files +${OPEN_FILES} +${OPEN_FILES} `),
  );
}

export async function round({ runs }) {
  const group = new Group({ concurrency: CONCURRENCY });
  const began = performance.now();
  const outcomes = await Promise.allSettled(Array.from({ length: runs }, () => group.run('/bin/true')));
  const time = (performance.now() - began) / 1000;
  await group[Symbol.asyncDispose]();
  return {
    time,
    failed: outcomes.filter(({ status }) => status === 'rejected').length,
    peak: peakBytes() / MiB,
  };
}

export const targets = (median) => [
  atMost(
    `10,000 queued runs under ulimit -n ${OPEN_FILES}: failures`,
    median('all', 'procward', 'failed'),
    0,
    '',
  ),
];
