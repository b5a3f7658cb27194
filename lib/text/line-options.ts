import { checkAbortSignal, checkChoice, checkKeys, checkNumber } from '../checks/values.js';
import type { LinesOptions } from '../types/options.js';
import { checkEncoding } from './decode.js';

export type LineOrigin = 'stdout' | 'stderr' | 'all';

export const checkOrigin = (from: unknown): LineOrigin =>
  checkChoice(from, 'options.from', ['stdout', 'stderr', 'all']);

export interface LineSettings {
  from: LineOrigin;
  encoding: string | undefined;
  maxLength: number | undefined;
  signal: AbortSignal | undefined;
}

export const LINES_OPTIONS = ['from', 'encoding', 'maxLength', 'signal'];

export function checkLinesOptions(
  options: LinesOptions,
  known: readonly string[] = LINES_OPTIONS,
): LineSettings {
  checkKeys(options, 'options', known);
  const { from = 'stdout', encoding, maxLength } = options;
  return {
    from: checkOrigin(from),
    signal: checkAbortSignal(options.signal, 'options.signal'),
    encoding: encoding === undefined ? undefined : checkEncoding(encoding, 'options.encoding'),
    maxLength: maxLength === undefined ? undefined : checkNumber(maxLength, 'options.maxLength', 0),
  };
}

export const DEFAULT_MAX_LENGTH = 256 * 1024 * 1024;

export function lineTooLong(maxLength: number): Error {
  const message = `A line is longer than maxLength, ${maxLength} characters`;
  return Object.assign(new RangeError(message), { code: 'ERR_LINE_TOO_LONG' });
}
