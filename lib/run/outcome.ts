import { DoneFlag, type NativeDone, TERMINAL_OUTPUT } from '../binding/protocol.js';
import { toExitStatus } from '../binding/status.js';
import { RunError, type RunErrorDetails, type RunFailure } from '../errors/run-error.js';
import type { ChildExecution } from '../launch/child-execution.js';
import { decodeAll } from '../text/decode.js';
import type { Result } from '../types/result.js';

export type AnyResult = Result<string | Buffer | null>;

export interface Outcome {
  result: AnyResult;
  /** Nothing if it succeeded. */
  reason: RunFailure | undefined;
}

/** A timeout or an abort that came before the start is reported like one that came after. */
function neverStarted(execution: ChildExecution): NativeDone {
  if (execution.refusal?.code !== 'ECANCELED') throw execution.refusal;
  return [
    0,
    [null, null, false, 0, [0, 0, 0, 0, 0, 0, 0, 0]],
    execution.aborted ? DoneFlag.stopped : DoneFlag.timedOut,
    null,
    null,
    null,
    null,
  ];
}

function output(
  bytes: Buffer | null,
  captured: boolean,
  encoding: string,
  name: string,
): string | Buffer | null {
  if (!captured) return null;
  if (encoding === 'buffer') return bytes ?? Buffer.alloc(0);
  return bytes === null ? '' : decodeAll(bytes, encoding, name);
}

/** Of a settled execution. Throws what kept it from running or from being seen through. */
export function outcomeOf(execution: ChildExecution): Outcome {
  if (execution.failure) throw execution.failure.error;
  // By index, which needs no iterator.
  const {
    0: pid,
    1: exit,
    2: flags,
    3: stdout,
    4: stderr,
    5: overflowedTarget,
  } = execution.done ?? neverStarted(execution);
  const { encoding, stdio } = execution.plan;
  const { code, signal, signalNumber, coreDumped, durationMs, usage } =
    execution.status() ?? toExitStatus(exit);
  const timedOut = (flags & DoneFlag.timedOut) !== 0;
  const aborted = execution.aborted && !timedOut && (flags & DoneFlag.stopped) !== 0;
  const overflowed = overflowedTarget !== null;
  let reason: RunFailure | undefined;
  if (timedOut) reason = 'timeout';
  else if (aborted) reason = 'abort';
  else if (overflowed) reason = 'maxBuffer';
  else if (code !== 0) reason = signal === null ? 'exit' : 'signal';
  const result: AnyResult = {
    ok: reason === undefined,
    code,
    signal,
    signalNumber,
    coreDumped,
    durationMs,
    usage,
    pid,
    command: execution.command,
    stdout: output(
      stdout,
      stdio.captured.includes(1) || stdio.captured.includes(TERMINAL_OUTPUT),
      encoding,
      'stdout',
    ),
    stderr: output(stderr, stdio.captured.includes(2), encoding, 'stderr'),
    timedOut,
    aborted,
    truncated: overflowed || (flags & DoneFlag.truncated) !== 0,
  };
  return { result, reason };
}

function describeEnding(
  execution: ChildExecution,
  { code, signal, coreDumped }: AnyResult,
  reason: RunFailure,
): string {
  const { timeout, maxBuffer } = execution.plan.request;
  switch (reason) {
    case 'timeout':
      return `timed out after ${timeout} ms`;
    case 'abort':
      return 'was aborted';
    case 'maxBuffer':
      return `wrote more than maxBuffer, ${maxBuffer} bytes, to ${execution.done?.[5] === 2 ? 'stderr' : 'stdout'}`;
    case 'signal':
      return `was killed by ${signal}${coreDumped ? ' and dumped core' : ''}`;
    case 'exit':
      if (code === null) return 'has ended, and something else in this process took its exit status';
      // Windows' crash codes are known by their hexadecimal form.
      return `exited with code ${code}${code > 0xffff ? ` (0x${code.toString(16).toUpperCase()})` : ''}`;
  }
}

export function describeFailure(
  execution: ChildExecution,
  result: AnyResult,
  reason: RunFailure,
): RunErrorDetails {
  const { signal, stage, request } = execution.plan;
  return {
    reason,
    ending: describeEnding(execution, result, reason),
    command: result.command,
    complaint: result.stderr ?? (request.extras?.terminal ? result.stdout : null),
    stage,
    cause: reason === 'abort' ? signal?.reason : undefined,
  };
}

/** The result, or the error that `check` makes of it. */
export function conclude(execution: ChildExecution): AnyResult {
  const { result, reason } = outcomeOf(execution);
  if (reason === undefined || !execution.plan.check) return result;
  throw new RunError(result, describeFailure(execution, result, reason));
}
