import { signalNumbers } from '../support/signal-names.js';
import type { Omitted, Result } from '../types/result.js';

/**
 * A `Result` for a mock. By default it is a success with no output. `ok`, `code` and `signalNumber` follow from
 * the fields that are given, and an empty `stderr` is of the same kind as `stdout`.
 */
export function createResult<Stdout = string, Stderr = Stdout>(
  fields: Partial<Result<Stdout, Stderr>> & { omitted: Omitted },
): Result<Stdout, Stderr> & { omitted: Omitted };
/** As above, for a run without `keep`. */
export function createResult<Stdout = string, Stderr = Stdout>(
  fields?: Partial<Result<Stdout, Stderr>>,
): Result<Stdout, Stderr>;
export function createResult<Stdout = string, Stderr = Stdout>(
  fields: Partial<Result<Stdout, Stderr>> = {},
): Result<Stdout, Stderr> {
  if (typeof fields !== 'object' || fields === null)
    throw Object.assign(new TypeError('fields must be an object'), { code: 'ERR_INVALID_ARG_TYPE' });
  const { signal = null, code = signal === null ? 0 : null, stdout = '', timedOut, aborted } = fields;
  const noOutput = Buffer.isBuffer(stdout) ? Buffer.alloc(0) : stdout === null ? null : '';
  const defaults: Result<unknown> = {
    ok: code === 0 && !timedOut && !aborted,
    code,
    signal,
    signalNumber: signal === null ? null : (signalNumbers().get(signal) ?? null),
    coreDumped: false,
    durationMs: 0,
    usage: {
      userMs: 0,
      systemMs: 0,
      maxRssBytes: 0,
      minorFaults: 0,
      majorFaults: 0,
      voluntarySwitches: 0,
      involuntarySwitches: 0,
    },
    // No system gives out this id, so code under test that signals it cannot reach a real process or group.
    pid: 0x7fffffff,
    command: '',
    stdout,
    stderr: noOutput,
    timedOut: false,
    aborted: false,
    truncated: false,
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(given) } as Result<Stdout, Stderr>;
}
