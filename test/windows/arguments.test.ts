import fc from 'fast-check';
import { run, runSync } from 'procward';
import { expect } from 'vitest';
import { failureOf, helper, seeded, splitAtNul, windowsTest } from '../support/index.js';
import { copyOf, echoScript } from './support.js';

const awkward = fc.constantFrom(
  '"',
  '\\',
  ' ',
  '\t',
  '\n',
  '\r',
  'a',
  '*',
  '?',
  "'",
  '%',
  '^',
  '&',
  'é',
  '😀',
);
const word = fc.oneof(
  fc.string({ unit: awkward, maxLength: 8 }),
  fc.string({ unit: 'grapheme', maxLength: 4 }),
);
const wordsOf = (each) => fc.array(each, { minLength: 60, maxLength: 120 });
const edges = ['', '"', '\\', 'a b\\', 'a b\\\\', '\\"', '\\\\"', '""', '😀'];

windowsTest('any arguments reach a C child unchanged', () => {
  const property = fc.property(wordsOf(word.filter((text) => !text.includes('\0'))), (words) => {
    expect(splitAtNul(runSync(helper, ['args', ...words]).stdout)).toEqual(words);
  });
  fc.assert(property, { ...seeded(12), examples: [[edges]] });
});

windowsTest('any arguments reach a Node child unchanged', () => {
  const script = echoScript();
  const property = fc.property(wordsOf(word.filter((text) => !text.includes('\0'))), (words) => {
    expect(JSON.parse(runSync(process.execPath, [script, ...words]).stdout)).toEqual(words);
  });
  fc.assert(property, { ...seeded(4), examples: [[edges]] });
});

windowsTest('unpaired surrogates survive in arguments, variables and errors', async () => {
  const { stdout } = await run(helper, ['units', '\ud800a\udfff'], { env: { UNITS: '\udc00' } });
  expect(stdout).toMatch(/ d800 0061 dfff\n dc00\n$/);
  expect((await failureOf(run('no\ud800such'))).path).toBe('no\ud800such');
});

windowsTest('the longest line runs, and one character more is refused', async () => {
  const lineOf = (length) => ['command-line', 'x'.repeat(length - 'h command-line '.length)];
  expect((await run(helper, lineOf(32766), { argv0: 'h' })).stdout).toHaveLength(32766);
  const error = await failureOf(run(helper, lineOf(32767), { argv0: 'h' }));
  expect(error.code).toBe('E2BIG');
  expect(error.message).toContain('it has 32767 characters, and Windows allows 32766');
});

windowsTest('verbatimArguments quotes nothing', async () => {
  const options = { argv0: 'h', windows: { verbatimArguments: true } };
  expect((await run(helper, ['command-line', 'a b', '"c'], options)).stdout).toBe('h command-line a b "c');
});

windowsTest(
  'wildcards are quoted, except for cmd.exe, whose `start` would take them for a title',
  async () => {
    const args = ['command-line', 'https://example.com/?a=1', '*.txt', '?a=1&b=2'];
    const lineIn = async (program) => (await run(program, args, { argv0: 'h' })).stdout;
    expect(await lineIn(helper)).toBe('h command-line "https://example.com/?a=1" "*.txt" "?a=1&b=2"');
    expect(await lineIn(copyOf(helper, 'CMD.exe'))).toBe(
      'h command-line https://example.com/?a=1 *.txt "?a=1&b=2"',
    );
  },
);

windowsTest('argv0 may have spaces, and no quote', async () => {
  expect((await run(helper, ['name'], { argv0: 'my name' })).stdout).toBe('my name');
  expect(await failureOf(run(helper, [], { argv0: 'a" exit 3 "' }))).toMatchObject({ code: 'EINVAL' });
});

windowsTest('an exit code keeps all 32 bits', async () => {
  const codes = [137, 259, 0xc000013a, 0xffffffff];
  const results = await Promise.all(codes.map((code) => run(helper, ['exit', code], { check: false })));
  expect(results.map(({ code, signal }) => [code, signal])).toEqual(codes.map((code) => [code, null]));
});
