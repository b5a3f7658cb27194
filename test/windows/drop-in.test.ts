import * as node from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { join } from 'node:path';
import fc from 'fast-check';
import * as dropIn from 'procward/child_process';
import { expect, onTestFinished } from 'vitest';
import { helper, root, seeded, windowsTest } from '../support/index.js';
import { withoutConsole } from './support.js';

const unit = fc.constantFrom(...'"\\ \t\n\va*?\'[{%^&é', '\ud800');
const word = fc.string({ unit, maxLength: 6 });

windowsTest("the drop-in builds Node's very command line", () => {
  let launches = 0;
  const count = () => launches++;
  subscribe('procward:start', count);
  onTestFinished(() => void unsubscribe('procward:start', count));
  const words = fc.array(word, { minLength: 40, maxLength: 80 });
  const property = fc.property(
    fc.constantFrom('h', 'my name', 'a\\b c\\d'),
    words,
    fc.boolean(),
    (name, args, verbatim) => {
      // Left unquoted, the rest of a name with a space is the child's first argument.
      const argv0 = verbatim ? name.replace(' ', ' command-line ') : name;
      const lineFrom = ({ execFileSync }) =>
        execFileSync(helper, ['command-line', ...args], {
          argv0,
          windowsVerbatimArguments: verbatim,
          encoding: 'utf8',
        });
      const before = launches;
      expect(lineFrom(dropIn)).toBe(lineFrom(node));
      expect(launches).toBe(before + 1);
    },
  );
  const edges = ['https://example.com/?a=1', '', '"', '\\', 'a b\\', 'a b\\\\', '\\"', '\\\\"', '""'];
  fc.assert(property, {
    ...seeded(12),
    examples: [
      ['h', edges, false],
      ['my name', edges, true],
    ],
  });
});

windowsTest('in Electron the drop-in opens no console window, and leaves other windows alone', async () => {
  const seen = await withoutConsole(`
    const { execFileSync } = require('node:module').createRequire(${JSON.stringify(join(root, 'package.json'))})('procward/child_process');
    const ask = () => execFileSync(helper, ['console-window', 'show'], { encoding: 'utf8' });
    const inNode = ask();
    process.versions.electron = '30.0.0';
    return [inNode, ask()];`);
  expect(seen).toEqual(['1\n-1\n', '0\n-1\n']);
});
