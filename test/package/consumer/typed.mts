// Compiled both as an ES module and as CommonJS.
import 'procward/register';
import { deepStrictEqual } from 'node:assert';
import { createResult, type Result, RunError, runSync, SpawnError } from 'procward';
import { execFileSync } from 'procward/child_process';

const result: Result = runSync('git', ['--version']);
const bytes: Buffer = runSync('git', ['--version'], { encoding: 'buffer' }).stdout;
const text: string = execFileSync('git', ['--version'], { encoding: 'utf8' });
// @ts-expect-error: the declarations were found, and are not `any`.
export const misspelt = () => runSync('git', { timeOut: 1 });
// What a typed test needs to mock the package.
const mocks: [Result, Result<Buffer>, RunError, SpawnError] = [
  createResult({ stdout: 'text' }),
  createResult({ stdout: Buffer.from('bytes') }),
  new RunError('failed', { result: { code: 2, stderr: 'oops' } }),
  new SpawnError('missing', { code: 'EACCES', path: '/x' }),
];
deepStrictEqual(
  [mocks[0].ok, mocks[1].stderr.length, mocks[2].result.code, mocks[3].code],
  [true, 0, 2, 'EACCES'],
);
// @ts-expect-error: a mock has only the fields of the real thing.
export const wrongField = () => createResult({ exitCode: 1 });
console.log(JSON.stringify({ outputs: [result.stdout, bytes.toString(), text] }));
