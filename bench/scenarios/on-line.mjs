import { spawn } from 'procward';
import { atLeast, formatNumber } from '../harness/figures.mjs';
import { round as readLines } from './lines.mjs';

export { metrics } from './lines.mjs';
export const title = 'a callback for each line of output';

export function cases(size) {
  const count = size(5e6, 2e6, 5000);
  return {
    all: {
      title: `${formatNumber(count)} lines`,
      contenders: ['procward', 'line-events'],
      params: { count },
      fresh: true,
      seconds: 0,
    },
  };
}

const withOnLine = { eachLine: (file, args, onLine) => spawn(file, args, { stdout: 'pipe', onLine }).wait() };

export const round = ({ driver, ours, count }) => readLines({ driver: ours ? withOnLine : driver, count });

export const targets = (median) => [
  atLeast(
    "onLine: speed against readline's 'line' event",
    median('all', 'procward', 'speed') / median('all', 'line-events', 'speed'),
    1,
  ),
];
