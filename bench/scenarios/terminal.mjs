import assert from 'node:assert/strict';
import { atLeast, formatBytes } from '../harness/figures.mjs';
import { CHILD } from '../paths.mjs';
import { MiB, peakBytes } from '../worker/self.mjs';
import { textCommand } from '../worker/text.mjs';

const WIDTH = 64;

export const title = 'a pseudo-terminal';
export const metrics = {
  output: { label: 'output', unit: 'MB/s', higherIsBetter: true },
  echo: { label: 'echo of one key', unit: 'µs' },
  peak: { label: 'peak memory of the process', unit: 'MiB' },
};

export function cases(size) {
  const params = { bytes: size(8, 8, 1) * MiB, keys: size(1000, 1000, 10) };
  const title = `${formatBytes(params.bytes)} of lines, and ${params.keys} keys`;
  return { both: { title, contenders: ['procward', 'node-pty'], params, seconds: 8 } };
}

async function timeOutput(driver, bytes) {
  // The terminal puts a carriage return before each line feed.
  let left = bytes + bytes / WIDTH;
  const began = performance.now();
  let terminal;
  await new Promise((resolve) => {
    // The child stays until all has been read, since node-pty can drop the output of one that has exited.
    terminal = driver.terminal(
      'sh',
      ['-c', '"$0" "$@"; read -r _', ...textCommand(bytes, WIDTH).flat()],
      (text) => {
        left -= text.length;
        if (left <= 0) resolve();
      },
    );
  });
  const speed = bytes / 1000 / (performance.now() - began);
  assert.equal(left, 0);
  await terminal.kill();
  return speed;
}

async function timeEcho(driver, keys) {
  let seen = 0;
  let began;
  let terminal;
  await new Promise((resolve) => {
    terminal = driver.terminal(CHILD, ['echo'], (text) => {
      // The child says one letter when it is ready.
      began ??= performance.now();
      seen += text.length;
      if (seen > keys) resolve();
      else terminal.write('k');
    });
  });
  const echo = ((performance.now() - began) * 1000) / keys;
  await terminal.kill();
  return echo;
}

export async function round({ driver, bytes, keys }) {
  return {
    output: await timeOutput(driver, bytes),
    echo: await timeEcho(driver, keys),
    peak: peakBytes() / MiB,
  };
}

export function targets(median) {
  const ratio = (metric) => median('both', 'procward', metric) / median('both', 'node-pty', metric);
  return [
    atLeast('terminal output: speed against node-pty', ratio('output'), 1.1),
    atLeast('terminal echo: speed against node-pty', 1 / ratio('echo'), 1.1),
  ];
}
