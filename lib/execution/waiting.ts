import { checkAbortSignal, checkKeys, checkNumber } from '../checks/values.js';
import { onAbort } from '../support/abort.js';
import type { WaitOptions } from '../types/options.js';

export const WAIT_OPTIONS = ['timeout', 'signal'];

const LONGEST_TIMER_MS = 0x7fffffff;

export interface Waiter<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function checkTimeout(timeout: unknown): number {
  return timeout === undefined ? Number.POSITIVE_INFINITY : checkNumber(timeout, 'options.timeout', 0);
}

/**
 * A wait that a timeout or an abort can end. `enlist` returns the way to withdraw the waiter, which is called
 * however the wait ends; `onTimeout` gives the value for a timeout, or throws.
 */
export function waitFor<T>(
  options: WaitOptions,
  enlist: (waiter: Waiter<T>) => () => void,
  onTimeout: () => T,
  known = WAIT_OPTIONS,
): Promise<T> {
  return new Promise((resolve, reject) => {
    checkKeys(options, 'options', known);
    const timeout = checkTimeout(options.timeout);
    const signal = checkAbortSignal(options.signal, 'options.signal');
    if (signal?.aborted) throw signal.reason;
    let timer: NodeJS.Timeout | undefined;
    let unsubscribe: (() => void) | undefined;
    let withdraw: (() => void) | undefined;
    let over = false;
    const end = (): void => {
      over = true;
      clearTimeout(timer);
      unsubscribe?.();
      withdraw?.();
    };
    const waiter: Waiter<T> = {
      resolve(value) {
        end();
        resolve(value);
      },
      reject(error) {
        end();
        reject(error);
      },
    };
    const startTimer = (remaining: number): void => {
      timer = setTimeout(
        () => {
          try {
            if (remaining > LONGEST_TIMER_MS) startTimer(remaining - LONGEST_TIMER_MS);
            else waiter.resolve(onTimeout());
          } catch (error) {
            waiter.reject(error);
          }
        },
        Math.min(remaining, LONGEST_TIMER_MS),
      );
    };
    withdraw = enlist(waiter);
    if (over) return withdraw();
    if (signal) unsubscribe = onAbort(signal, () => waiter.reject(signal.reason));
    if (timeout !== Number.POSITIVE_INFINITY) startTimer(timeout);
  });
}
