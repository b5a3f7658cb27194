const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

// Control characters, line separators, and the marks that reorder what a terminal shows.
const UNPRINTABLE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

/** Text from outside, made safe for a log or a terminal, and cut to `limit` characters. */
export function printable(text: string, limit = 1000): string {
  const shown = text.slice(0, limit).replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0);
    return (
      NAMED[character] ??
      (code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`)
    );
  });
  return text.length > limit ? `${shown}... (${text.length - limit} more characters)` : shown;
}
