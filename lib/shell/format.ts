import { isUtf8 } from 'node:buffer';
import type { NativeText } from '../binding/protocol.js';
import { isWindows } from '../support/platform.js';
import type { Invocation } from './invocation.js';
import { formatForCmd } from './windows-format.js';

const PLAIN = /^[\w@%+:,./-][\w@%+=:,./-]*$/;

// In the position of a command's name, a shell reads these words as a keyword, an assignment or a job.
const SPECIAL_AS_NAME =
  /=|^%|^(?:case|coproc|do|done|elif|else|esac|fi|for|function|if|in|select|then|time|until|while)$/;

const quote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function formatWord(word: NativeText): string {
  if (typeof word === 'string') return PLAIN.test(word) ? word : quote(word);
  const bytes = Buffer.from(word);
  if (isUtf8(bytes)) return formatWord(bytes.toString());
  // Bytes that are not text cannot be pasted, so printf makes them.
  const octal = (run: string): string =>
    [...run].map((byte) => `\\${byte.charCodeAt(0).toString(8)}`).join('');
  return quote(bytes.toString('latin1')).replace(/[\x80-\xff]+/g, (run) => `'"$(printf '${octal(run)}')"'`);
}

/** A command as it can be pasted into a shell: sh, or cmd.exe on Windows. */
export function formatCommand(invocation: Invocation): string {
  if (isWindows) return formatForCmd(invocation);
  const { file, args } = invocation;
  let text = formatWord(file);
  if (!text.startsWith("'") && SPECIAL_AS_NAME.test(text)) text = quote(text);
  for (const word of args) text += ` ${formatWord(word)}`;
  return text;
}
