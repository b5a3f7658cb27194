import { printable } from '../support/printable.js';
import type { Result } from '../types/result.js';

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
  /** The failed command and what it said, which in a pipeline are one stage's. */
  command: string;
  complaint: string | Buffer | null;
  stage?: number | undefined;
  cause?: unknown;
}

/** The program ran and failed, or was stopped. */
export class RunError extends Error {
  /** Why the run counts as failed. */
  readonly reason: RunFailure;
  /** All that a successful run would have returned. Not enumerable, so logging the error does not dump it. */
  declare readonly result: Result<string | Buffer | null>;
  /** In a pipeline, the index of the stage that failed. */
  declare readonly stage?: number;

  /** @internal */
  constructor(result: Result<string | Buffer | null>, details: RunErrorDetails) {
    const { reason, ending, command, complaint, stage, cause } = details;
    const where = stage === undefined ? '' : ` (stage ${stage + 1} of ${printable(result.command)})`;
    super(
      `${printable(command)}${where} ${ending}${tail(complaint)}`,
      cause === undefined ? undefined : { cause },
    );
    this.reason = reason;
    Object.defineProperty(this, 'result', { value: result, configurable: true, writable: true });
    if (stage !== undefined) this.stage = stage;
  }
}

RunError.prototype.name = 'RunError';
