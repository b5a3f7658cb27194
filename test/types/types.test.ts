import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from 'procward';
import { expect, test } from 'vitest';
import { root } from '../support/index.js';

test('the types follow the options', async () => {
  const flags =
    '--noEmit --strict --skipLibCheck --exactOptionalPropertyTypes --module preserve --target es2022 --types node';
  const compiler = join(root, 'node_modules/typescript/bin/tsc');
  const result = await run(
    process.execPath,
    [compiler, ...flags.split(' '), 'test/types/usage.ts', 'test/types/everyday.ts'],
    {
      check: false,
    },
  );
  expect([result.stdout, result.code]).toEqual(['', 0]);
}, 120_000);

test('no declaration says any', () => {
  const folder = join(root, 'dist/types');
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
  const code = (name) => readFileSync(join(folder, name), 'utf8').replace(/\/\*[\s\S]*?\*\//g, '');
  expect(files.length).toBeGreaterThan(10);
  expect(files.filter((name) => /\bany\b/.test(code(name)))).toEqual([]);
});
