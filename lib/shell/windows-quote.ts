import type { NativeText } from '../binding/protocol.js';

const PLAIN = /^[\w#$+./:@\\-]+$/;

/** Windows names are UTF-16, so bytes can only stand for text. */
export const asString = (text: NativeText): string =>
  typeof text === 'string' ? text : Buffer.from(text).toString();

/**
 * Quotes an argument so that both cmd.exe and a C runtime read it as one word. An inner quote is doubled, since cmd.exe
 * does not understand `\"` and would read the text after it as syntax.
 */
export function inQuotes(word: string): string {
  const escaped = word.replace(/\\+"?|"/g, (run, at: number) =>
    run.endsWith('"') ? `${run.slice(0, -1)}${run}"` : at + run.length === word.length ? run + run : run,
  );
  return `"${escaped}"`;
}

export const quoteWord = (word: string): string => (PLAIN.test(word) ? word : inQuotes(word));
