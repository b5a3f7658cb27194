import { checkKeys, checkNumber, invalid } from '../checks/values.js';
import type { LinesOptions } from '../types/options.js';
import { checkEncoding } from './decode.js';

export interface LineSettings {
  from: 'stdout' | 'stderr';
  encoding: string | undefined;
  maxLength: number | undefined;
}

export const LINES_OPTIONS = ['from', 'encoding', 'maxLength'];

export function checkLinesOptions(
  options: LinesOptions,
  known: readonly string[] = LINES_OPTIONS,
): LineSettings {
  checkKeys(options, 'options', known);
  const { from = 'stdout', encoding, maxLength } = options;
  if (from !== 'stdout' && from !== 'stderr') throw invalid('options.from', "'stdout' or 'stderr'", from);
  return {
    from,
    encoding: encoding === undefined ? undefined : checkEncoding(encoding, 'options.encoding'),
    maxLength: maxLength === undefined ? undefined : checkNumber(maxLength, 'options.maxLength', 0),
  };
}
