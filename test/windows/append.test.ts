import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run, spawn } from 'procward';
import { expect } from 'vitest';
import { helper, scratch, scratchFile, windowsTest } from '../support/index.js';
import { copyOf } from './support.js';

/** The helper at `program` in a new folder, with an empty file at `runtime`. */
function installation(program, runtime) {
  const folder = scratch();
  for (const path of [program, runtime]) mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, runtime), '');
  return copyOf(helper, program, folder);
}

windowsTest('programs of Cygwin, MSYS2 and Git get a handle that their runtime will write to', async () => {
  for (const program of [
    installation('bin/ls.exe', 'bin/cygwin1.dll'),
    installation('usr/bin/ls.exe', 'usr/bin/msys-2.0.dll'),
    installation('bin/bash.exe', 'usr/bin/msys-2.0.dll'),
    installation('mingw64/bin/git.exe', 'usr/bin/msys-2.0.dll'),
  ]) {
    const log = { file: scratchFile('log', 'old\n'), append: true };
    await run(program, ['writable', 1, 'err', 'a', 'out', 'b'], { stdout: log, stderr: log });
    expect(readFileSync(log.file, 'utf8')).toBe('old\n1\nab');
  }
});

windowsTest('other programs can append to one file at the same time', async () => {
  const log = { file: scratchFile('log', 'old '), append: true };
  const slow = spawn(helper, ['count', 'out', 'last'], { stdin: 'pipe', stdout: log });
  await run(helper, ['out', 'first '], { stdout: log });
  slow.stdin.end();
  await slow.wait();
  expect(readFileSync(log.file, 'utf8')).toBe('old first 0\nlast');
});
