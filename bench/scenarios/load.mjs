import { execFileSync } from 'node:child_process';
import { atMost } from '../harness/figures.mjs';
import { inBench } from '../paths.mjs';

export const title = 'loading the package';
export const metrics = {
  load: { label: 'import', unit: 'ms' },
  first: { label: 'import and first run', unit: 'ms' },
  threads: { label: 'threads started by the import', worst: true },
};

export const cases = () => ({
  cold: {
    title: 'a new process',
    contenders: ['procward', 'tinyexec', 'execa', 'empty'],
    seconds: 6,
    chart: { load: 'Importing the package', first: 'Importing the package and running /bin/true once' },
  },
});

export const round = ({ driverName }) =>
  JSON.parse(execFileSync(process.execPath, [inBench('worker/load-probe.mjs'), driverName]));

export const targets = (median) => [
  atMost(
    'import and first run: time against tinyexec',
    median('cold', 'procward', 'first') / median('cold', 'tinyexec', 'first'),
    0.7,
  ),
  atMost('import: threads started', median('cold', 'procward', 'threads'), 0, ''),
];
