import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, spawn } from 'procward';
import { onTestFinished } from 'vitest';
import { helper, isWindows, isWine, root, scratch, scratchFile, testUnless } from '../support/index.js';

/** A test of what Microsoft documents and Wine does otherwise. */
export const beyondWine = (reason) =>
  testUnless(!isWindows || isWine, isWine ? `unverifiable under Wine: ${reason}` : 'Windows only');

export const numbersIn = (output) => output.split('\n').slice(0, -1).map(Number);

/** A Node script that prints its arguments as JSON, which keeps unpaired surrogates. */
export const echoScript = () =>
  scratchFile('echo.cjs', "require('fs').writeSync(1, JSON.stringify(process.argv.slice(2)))");

/** Runs `body` as `inNode` does, in a Node that procward starts with these options. */
export async function inHostWith(options, body) {
  const source = `const procward = require(${JSON.stringify(root)}), helper = ${JSON.stringify(helper)};
    (async () => { ${body} })().then((value) => require('fs').writeSync(1, JSON.stringify(value)));`;
  return JSON.parse((await run(process.execPath, [scratchFile('main.cjs', source)], options)).stdout);
}

/** Runs `body` in a Node that has no console, as a windowed program has none. */
export const withoutConsole = (body) => inHostWith({ windows: { console: 'none' } }, body);

export function copyOf(program, name, folder = scratch()) {
  const path = join(folder, name);
  copyFileSync(program, path);
  return path;
}

/** Starts the helper, and resolves once it has printed `count` numbers. It is killed after the test. */
export async function started(commands, options = {}, count = 1) {
  const child = spawn(helper, commands, { stdout: 'pipe', ...options });
  onTestFinished(() => child.stop([{ signal: 'SIGKILL' }]).then(() => {}));
  const printed = [];
  while (printed.length < count) printed.push(Number(await child.readLine()));
  return { child, printed };
}
