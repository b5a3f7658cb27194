import type { Invocation } from './invocation.js';
import { asString, inQuotes, quoteWord } from './windows-quote.js';

/** Escapes text that is already in its final form, so that cmd.exe passes it on without interpreting it. */
function literal(text: string): string {
  if (/^"[^"%\n]*"$|^[^"%\n&|<>()^]*$/.test(text)) return text;
  // A caret after each percent sign prevents expansion, since no variable's name starts with a caret.
  return text.replace(/["&|<>()^]|(?<=%)./gs, '^$&').replace(/\^?\n/g, '^\n\n');
}

/**
 * Quotes a word, leaving percent signs and line feeds outside the quotes. A quote then follows each percent sign, which
 * prevents expansion, since no variable's name contains a quote.
 */
function formatWord(word: string, percentsPair: boolean): string {
  const pieces = word.split(percentsPair ? /([%\n])/ : /(\n)/);
  if (pieces.length === 1) return quoteWord(word);
  return pieces.map((piece, i) => (i % 2 === 0 ? inQuotes(piece) : piece === '%' ? '%' : '^\n\n')).join('');
}

/** A command as it can be pasted at cmd.exe's prompt. */
export function formatForCmd({ file, args, variables = [], verbatim }: Invocation): string {
  const [name, ...words] = [file, ...args].map(asString) as [string, ...string[]];
  const settings = variables.map(([key, value]) => `set ${literal(`"${key}=${asString(value)}"`)} && `);
  // cmd.exe expands a variable only between two percent signs, so a single one on the line needs no escaping.
  const percentsPair = [...settings, name, ...words].join('').split('%').length > 2;
  const program = formatWord(name, percentsPair);
  return [
    // Unquoted, a slash would begin a switch, and an at sign would be dropped.
    settings.join('') + (/^[^"]*[/@+]/.test(program) ? `"${program}"` : program),
    ...words.map((word) => (verbatim ? literal(word) : formatWord(word, percentsPair))),
  ].join(' ');
}
