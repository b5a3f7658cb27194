// Compiled, never run: types.test.ts checks it against the built declarations.
import type { Readable, Writable } from 'node:stream';
import {
  type Command,
  type CommandTag,
  cmd,
  command,
  type ExitStatus,
  exitLike,
  foreground,
  Group,
  type Omitted,
  type Process,
  type Result,
  RunError,
  type RunOptions,
  run,
  runSync,
  type SpawnOptions,
  spawn,
  type TextRunOptions,
} from 'procward';
import { expectTypeOf } from 'vitest';

export function destinations(log: Writable) {
  expectTypeOf(runSync('a', { stdio: 'inherit' })).toEqualTypeOf<Result<null, null>>();
  expectTypeOf(runSync('a', { stdio: 'ignore', stderr: 'pipe' })).toEqualTypeOf<Result<null, string>>();
  expectTypeOf(runSync('a', { stdout: ['pipe', 'inherit'] }).stdout).toEqualTypeOf<string>();
  expectTypeOf(runSync('a', { stdout: [log, { file: 'b' }] }).stdout).toEqualTypeOf<null>();
  const piped = spawn('a', { stdio: 'pipe', stderr: 'inherit' });
  expectTypeOf(piped.stdin).toExtend<Writable>();
  expectTypeOf(piped.stdout).toExtend<Readable>();
  expectTypeOf(piped.stderr).toEqualTypeOf<null>();
  expectTypeOf(spawn('a', { stderr: [log, 'pipe'] }).stderr).toExtend<Readable>();
}

export async function watching(signal: AbortSignal) {
  expectTypeOf(runSync('a', { keep: { tail: 1 } }).omitted).toExtend<Omitted>();
  expectTypeOf(runSync('a').omitted).toEqualTypeOf<Omitted | undefined>();
  const result = await run('a', ['b'], {
    onStdout: (chunk) => expectTypeOf(chunk).toEqualTypeOf<Buffer>(),
    idleTimeout: 1,
    onStart: (process) => expectTypeOf(process).toEqualTypeOf<Process>(),
    onLine: (line, from) =>
      expectTypeOf({ line, from }).toEqualTypeOf<{ line: string; from: 'stdout' | 'stderr' }>(),
  });
  expectTypeOf(result.stdout).toEqualTypeOf<string>();
  const child = spawn('a', { stdout: 'pipe' });
  expectTypeOf(
    await child.waitFor(/a/, { from: 'all', timeout: 1, signal }),
  ).toEqualTypeOf<RegExpMatchArray>();
  for await (const line of child.lines({ from: 'all', signal })) expectTypeOf(line).toEqualTypeOf<string>();
}

export async function wrapping(): Promise<number> {
  expectTypeOf(await foreground('a', { restoreTerminal: false })).toEqualTypeOf<ExitStatus>();
  if (Math.random()) exitLike(await run('a', { restoreTerminal: true }));
  exitLike(await foreground('a', ['b', 1], { env: { PORT: 80, CI: undefined } }));
}

export async function messages() {
  const child = await new Group({ concurrency: 2 }).spawnAsync('a', { ipc: 'advanced' });
  expectTypeOf(child.send({ a: 1 })).toEqualTypeOf<Promise<void>>();
  child.on('message', (message) => expectTypeOf(message).toEqualTypeOf<unknown>());
  for await (const message of child.messages()) expectTypeOf(message).toEqualTypeOf<unknown>();
  for await (const { sum } of child.messages<{ sum: number }>()) expectTypeOf(sum).toEqualTypeOf<number>();
}

export async function tags() {
  const bytes = cmd.with({ encoding: 'buffer' });
  expectTypeOf((await bytes`a`.run()).stdout).toEqualTypeOf<Buffer>();
  expectTypeOf((await bytes.with({ encoding: 'utf8' })`a`.run()).stdout).toEqualTypeOf<string>();
  expectTypeOf(cmd).toEqualTypeOf<CommandTag>();
  expectTypeOf(await cmd`a`.pipe(cmd`b`).text({ pipefail: false })).toEqualTypeOf<string>();
}

export async function passingOn(error: unknown, options: RunOptions, text: TextRunOptions) {
  expectTypeOf(await command('a', [], options).text()).toEqualTypeOf<string>();
  expectTypeOf((await run('a', [], text)).stdout).toEqualTypeOf<string>();
  expectTypeOf((await run('a', [], { cwd: '.', ...text })).stderr).toEqualTypeOf<string>();
  expectTypeOf((await cmd`a`.run(text)).stdout).toEqualTypeOf<string>();
  expectTypeOf(text).toExtend<RunOptions>();
  if (!(error instanceof RunError)) return;
  expectTypeOf(error.stderr).toEqualTypeOf<string>();
  expectTypeOf(error.result.stderr).toEqualTypeOf<string | Buffer | null>();
}

/** A `then` in the type, to make `await` of a command an error, would stop this from compiling. */
export async function makeCommand(): Promise<Command> {
  return cmd`a`;
}

export function mistakes(options: SpawnOptions) {
  // @ts-expect-error: only for run
  spawn('a', { keep: { head: 1 } });
  // @ts-expect-error: a list is for outputs
  spawn('a', { stdio: ['pipe'] });
  // @ts-expect-error: not a serialization
  spawn('a', { ...options, ipc: 'xml' });
  // @ts-expect-error: the child stays on this terminal
  foreground('a', [], { pty: true });
  // @ts-expect-error: a misspelt option
  cmd.with({ cwd: '.', timout: 1 });
  // @ts-expect-error: a code is not a status
  exitLike(1);
}
