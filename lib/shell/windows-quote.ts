import type { NativeText } from '../binding/protocol.js';

const PLAIN = /^[\w#$+./:@\\-]+$/;

/** Windows names are UTF-16, so bytes can only stand for text. */
export const asString = (text: NativeText): string =>
  typeof text === 'string' ? text : Buffer.from(text).toString();

/**
 * One argument as both cmd.exe and a C runtime read it. A quote is doubled, since cmd.exe knows no `\"` and would
 * take the text after it for syntax.
 */
export function inQuotes(word: string): string {
  const escaped = word.replace(/\\+"?|"/g, (run, at: number) =>
    run.endsWith('"') ? `${run.slice(0, -1)}${run}"` : at + run.length === word.length ? run + run : run,
  );
  return `"${escaped}"`;
}

export const quoteWord = (word: string): string => (PLAIN.test(word) ? word : inQuotes(word));
