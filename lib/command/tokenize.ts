import type { NativeText } from '../binding/protocol.js';
import { joinText, refusal } from '../checks/values.js';

const BLANK = /[ \t\r\n]/;

// A backslash escapes only these characters. Before others it is kept, so that src\index.js stays intact.
const ESCAPABLE = /[ \t!"#$&'()*;<>?[\\\]^`{|}~]/;
const ESCAPABLE_IN_QUOTES = /["$\\`]/;

// A word is a Windows path if a backslash follows this pattern, as in C:\, .\, --out=..\ or /Fo:C:\.
const BEFORE_PATH = /(?:^|[=:,;@]|^-[a-zA-Z])(?:[a-zA-Z]:|\.\.?)$/;
const NETWORK_PATH = /^\\\\[\w.?$-]+\\/;

const INSTEAD: [operator: RegExp, advice: string][] = [
  [/^(?:&&|\|\||;)/, 'run the commands one after the other'],
  [/^\|/, 'join commands with .pipe()'],
  [/^>+/, 'use the stdout or stderr option, as in { stdout: { file } }'],
  [/^<+/, 'use the stdin or input option'],
  [/^&/, 'use spawn() to start a program without waiting for it'],
];

/**
 * Splits text into words at blanks, honouring only quotes and backslashes. A template's values are added between the
 * pieces of text, and are never parsed.
 */
export class Tokenizer {
  readonly #words: NativeText[] = [];
  /** The parts of the word being read, or `undefined` between words. */
  #parts: NativeText[] | undefined;
  #quote: string | undefined;
  #inWindowsPath = false;
  /** The last few literal characters of the current word, which are used to recognise a Windows path. */
  #recent = '';

  get insideWord(): boolean {
    return this.#parts !== undefined;
  }

  addValue(value: NativeText): void {
    this.#parts ??= [];
    this.#parts.push(value);
    this.#recent = '\0';
  }

  addText(text: string): void {
    for (let at = 0; at < text.length; at++) {
      const character = text.charAt(at);
      if (character === this.#quote) this.#quote = undefined;
      else if (character === '\\' && this.#quote !== "'") at += this.#readBackslash(text, at);
      else if (this.#quote) this.#append(character);
      else if (character === '"' || character === "'") {
        this.#quote = character;
        this.#parts ??= [];
      } else if (BLANK.test(character)) this.endWord();
      else if ('|&;<>'.includes(character)) throw operatorRefusal(text.slice(at, at + 2));
      else this.#append(character);
    }
  }

  endWord(): void {
    if (this.#parts) this.#words.push(joinText(this.#parts));
    this.#parts = undefined;
    this.#inWindowsPath = false;
    this.#recent = '';
  }

  finish(): [file: NativeText, ...args: NativeText[]] {
    if (this.#quote) {
      throw refusal(
        `The command has a ${this.#quote} quote that is never closed; close it, or write \\${this.#quote} for the character itself`,
      );
    }
    this.endWord();
    if (this.#words.length === 0) throw refusal('The command is empty');
    return this.#words as [NativeText, ...NativeText[]];
  }

  #append(character: string): void {
    this.#parts ??= [];
    const last = this.#parts.at(-1);
    // Kept in one string, so that the halves of a surrogate pair are never encoded apart.
    if (typeof last === 'string') this.#parts[this.#parts.length - 1] = last + character;
    else this.#parts.push(character);
    this.#recent = (this.#recent + character).slice(-8);
  }

  /** Returns how many characters after the backslash it has used. */
  #readBackslash(text: string, at: number): number {
    const next = text.charAt(at + 1);
    const startsPath = BEFORE_PATH.test(this.#recent) && (/:$/.test(this.#recent) || !ESCAPABLE.test(next));
    this.#inWindowsPath ||=
      startsPath || (/^$|=$/.test(this.#recent) && NETWORK_PATH.test(text.slice(at, at + 300)));
    const lineBreak = /^\r?\n/.exec(text.slice(at + 1, at + 3));
    if (lineBreak && !this.#inWindowsPath) return lineBreak[0].length;
    const escapes = !this.#inWindowsPath && (this.#quote ? ESCAPABLE_IN_QUOTES : ESCAPABLE).test(next);
    this.#append(escapes ? next : '\\');
    return escapes ? 1 : 0;
  }
}

function operatorRefusal(text: string): TypeError {
  const [pattern, advice] = INSTEAD.find(([operator]) => operator.test(text)) as [RegExp, string];
  const operator = pattern.exec(text)?.[0];
  return refusal(
    `The command has an unquoted ${operator}, and no shell is there to read it; ${advice}, or use the shell option, or quote it if it is text`,
  );
}
