import { printable } from '../support/printable.js';
import type { Result } from '../types/result.js';
import { createResult } from './create-result.js';

/** Why a run counts as failed. */
export type RunFailure = 'exit' | 'signal' | 'timeout' | 'abort' | 'maxBuffer';

const TAIL_CHARACTERS = 2000;
const TAIL_LINES = 10;

function tail(output: string | Buffer | null): string {
  if (output === null) return '';
  const text =
    typeof output === 'string'
      ? output.slice(-TAIL_CHARACTERS)
      : output.subarray(-TAIL_CHARACTERS).toString();
  const lines = text.trimEnd().split(/\r?\n/);
  if (lines.join('') === '') return '';
  const shown = lines
    .slice(-TAIL_LINES)
    .map((line) => printable(line.replaceAll('\t', '    '), 4 * TAIL_CHARACTERS));
  if (lines.length > TAIL_LINES || output.length > TAIL_CHARACTERS) shown.unshift('...');
  return shown.map((line) => `\n  ${line}`).join('');
}

/** What the message needs beyond the result. */
export interface RunErrorDetails {
  reason: RunFailure;
  /** Completes "The command ...". */
  ending: string;
  /** The failed command, and in `complaint` the output to quote. In a pipeline, both are the failed stage's. */
  command: string;
  complaint: string | Buffer | null;
  stage?: number | undefined;
  cause?: unknown;
}

/** What `new RunError(message, init)` takes, for a mock. */
export interface RunErrorInit extends ErrorOptions {
  /** Completed as by `createResult`, but with exit code 1 by default. */
  result?: Partial<Result<string | Buffer | null>> | undefined;
  /** By default it follows from `result`. */
  reason?: RunFailure | undefined;
  /** In a pipeline, the index of the stage that failed. */
  stage?: number | undefined;
}

function messageOf(result: Result<unknown>, { ending, command, complaint, stage }: RunErrorDetails): string {
  const where = stage === undefined ? '' : ` (stage ${stage + 1} of ${printable(result.command)})`;
  return `${printable(command)}${where} ${ending}${tail(complaint)}`;
}

function reasonOf({ timedOut, aborted, signal }: Result<unknown>): RunFailure {
  if (timedOut) return 'timeout';
  if (aborted) return 'abort';
  return signal === null ? 'exit' : 'signal';
}

function mockedResult({ result = {}, reason }: RunErrorInit): Result<string | Buffer | null> {
  const code = result.signal ? null : 1;
  const flags = {
    timedOut: reason === 'timeout',
    aborted: reason === 'abort',
    truncated: reason === 'maxBuffer',
  };
  return createResult({ ok: false, code, ...flags, ...result });
}

/** The program ran and failed, or was stopped. */
export class RunError extends Error {
  /** Why the run counts as failed. */
  readonly reason: RunFailure;
  /** All that a successful run would have returned. Not enumerable, so logging the error does not dump it. */
  declare readonly result: Result<string | Buffer | null>;
  /** `result.stdout` as a string, whatever the options were: bytes are read as UTF-8, and `null` is `''`. */
  declare stdout: string;
  /** `result.stderr` as a string, likewise. */
  declare stderr: string;
  /** In a pipeline, the index of the stage that failed. */
  declare readonly stage?: number;

  /** For a mock. */
  constructor(message?: string, init?: RunErrorInit);
  /** @internal */
  constructor(result: Result<string | Buffer | null>, details: RunErrorDetails);
  constructor(first?: string | Result<string | Buffer | null>, init: RunErrorInit | RunErrorDetails = {}) {
    const { reason, stage, cause } = init;
    const real = typeof first === 'object';
    const result = real ? first : mockedResult(init);
    super(
      real ? messageOf(first, init as RunErrorDetails) : first,
      cause === undefined ? undefined : { cause },
    );
    this.reason = reason ?? reasonOf(result);
    Object.defineProperty(this, 'result', { value: result, configurable: true, writable: true });
    if (stage !== undefined) this.stage = stage;
  }
}

RunError.prototype.name = 'RunError';

// `stdout` and `stderr` are decoded only when read, since an output may be large. The setters let a program still
// assign these properties on an error.
for (const name of ['stdout', 'stderr'] as const) {
  Object.defineProperty(RunError.prototype, name, {
    configurable: true,
    get(this: Partial<RunError>): string {
      return this.result?.[name]?.toString() ?? '';
    },
    set(this: RunError, value: unknown): void {
      Object.defineProperty(this, name, { value, configurable: true, enumerable: true, writable: true });
    },
  });
}
