import type { Invocation } from './invocation.js';
import { asString, inQuotes, quoteWord } from './windows-quote.js';

/** For text that is already in its final form, so that cmd.exe passes it on unread. */
function literal(text: string): string {
  if (/^"[^"%\n]*"$|^[^"%\n&|<>()^]*$/.test(text)) return text;
  // With a caret after it, a percent sign can only begin a name that no variable has.
  return text.replace(/["&|<>()^]|(?<=%)./gs, '^$&').replace(/\^?\n/g, '^\n\n');
}

/** A percent sign and a line feed stand outside the quotes. The quote that follows is in no variable's name. */
function formatWord(word: string, percentsPair: boolean): string {
  const pieces = word.split(percentsPair ? /([%\n])/ : /(\n)/);
  if (pieces.length === 1) return quoteWord(word);
  return pieces.map((piece, i) => (i % 2 === 0 ? inQuotes(piece) : piece === '%' ? '%' : '^\n\n')).join('');
}

/** A command as it can be pasted at cmd.exe's prompt. */
export function formatForCmd({ file, args, variables = [], verbatim }: Invocation): string {
  const [name, ...words] = [file, ...args].map(asString) as [string, ...string[]];
  const settings = variables.map(([key, value]) => `set ${literal(`"${key}=${asString(value)}"`)} && `);
  // One percent sign on a line is only text.
  const percentsPair = [...settings, name, ...words].join('').split('%').length > 2;
  const program = formatWord(name, percentsPair);
  return [
    // Unquoted, a slash would begin a switch, and an at sign would be dropped.
    settings.join('') + (/^[^"]*[/@+]/.test(program) ? `"${program}"` : program),
    ...words.map((word) => (verbatim ? literal(word) : formatWord(word, percentsPair))),
  ].join(' ');
}
