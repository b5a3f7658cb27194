// The options that watch or bound a child's output, wherever it goes.

import { checkInteger, checkKeys, checkNumber, contradiction, invalid, refusal } from '../checks/values.js';
import type { KeepSizes } from '../text/kept-text.js';
import type { RunOptions } from '../types/options.js';
import type { StdioPlan } from './stdio-plan.js';

export function checkCallback<Callback>(value: Callback | undefined, name: string): Callback | undefined {
  if (value !== undefined && typeof value !== 'function') throw invalid(name, 'a function', value);
  return value;
}

export function checkKeep({ keep, maxBuffer }: RunOptions): KeepSizes | undefined {
  if (keep === undefined) return undefined;
  const { head = 0, tail = 0 } = checkKeys(keep, 'options.keep', ['head', 'tail']);
  if (maxBuffer !== undefined)
    throw contradiction('options.keep', 'options.maxBuffer', 'keep never stops the child');
  return {
    head: checkInteger(head, 'options.keep.head', 0, 0x7fffffff),
    tail: checkInteger(tail, 'options.keep.tail', 0, 0x7fffffff),
  };
}

/** Returns 0 if there is no idle timeout. In a pipeline, output from any stage resets the timer for all stages. */
export function checkIdleTimeout({ idleTimeout }: RunOptions, stdio: StdioPlan, inPipeline: boolean): number {
  const limit = idleTimeout === undefined ? 0 : checkNumber(idleTimeout, 'options.idleTimeout', 0);
  if (limit === Number.POSITIVE_INFINITY) return 0;
  if (limit > 0 && !inPipeline && !stdio.readsOutput) throw nothingToWatch('options.idleTimeout');
  return limit;
}

export function nothingToWatch(name: string): TypeError {
  return refusal(
    `${name} needs an output that passes through this process; use 'pipe', or a list such as ['pipe', 'inherit']`,
  );
}
