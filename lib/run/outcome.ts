import type { Captured, Done } from '../binding/protocol.js';
import { TerminalTarget } from '../binding/protocol.js';
import { emptyStatus } from '../binding/wire.js';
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
function neverStarted({ id, refusal, aborted }: ChildExecution): Done {
  if (refusal?.code !== 'ECANCELED') throw refusal;
  const flags = { timedOut: !aborted, idle: false, stopped: aborted, truncated: false };
  return {
    id,
    type: 'done',
    pid: 0,
    status: emptyStatus(),
    ...flags,
    stdout: null,
    stderr: null,
    error: null,
  };
}

function output(captured: Captured | null, encoding: string, name: string): string | Buffer {
  if (encoding === 'buffer') return captured?.bytes ?? Buffer.alloc(0);
  return captured === null ? '' : decodeAll(captured.bytes, encoding, name);
}

/** Takes a settled execution. Throws what kept it from running or from being seen through. */
export function outcomeOf(execution: ChildExecution): Outcome {
  if (execution.failure) throw execution.failure.error;
  const { pid, status, timedOut, stopped, truncated, stdout, stderr } =
    execution.done ?? neverStarted(execution);
  const { encoding, stdio } = execution.plan;
  const { code, signal, signalNumber, coreDumped, durationMs, usage } = status;
  const aborted = execution.aborted && !timedOut && stopped;
  const overflowed = stdout?.overflowed === true || stderr?.overflowed === true;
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
    stdout:
      stdio.captured.includes(1) || stdio.captured.includes(TerminalTarget.output)
        ? output(stdout, encoding, 'stdout')
        : null,
    stderr: stdio.captured.includes(2) ? output(stderr, encoding, 'stderr') : null,
    timedOut,
    aborted,
    truncated: overflowed || truncated,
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
      return `wrote more than maxBuffer, ${maxBuffer} bytes, to ${execution.done?.stdout?.overflowed ? 'stdout' : 'stderr'}`;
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
