import { win32 } from 'node:path';
import { refusal } from '../checks/values.js';
import { inheritedValue } from '../support/variables.js';
import type { Invocation } from './invocation.js';
import { quoteWord } from './windows-quote.js';

/** cmd.exe's limit for a line, and for a variable. */
const LONGEST = 8191;

/** The path of cmd.exe. `ComSpec` is ignored, since it may name a shell with other quoting rules. */
export const systemShell = (): string =>
  win32.join(inheritedValue('SystemRoot') ?? 'C:\\Windows', 'System32', 'cmd.exe');

const numbered = (values: string[]): [string, string][] => values.map((value, i) => [`ARG${i + 1}`, value]);

function checkOneLine(text: string, name: string): void {
  if (['\r', '\n', '\x1a'].some((unit) => text.includes(unit)))
    throw refusal(`${name} contains a line break (CR, LF or Ctrl-Z), and cmd.exe would drop what follows it`);
}

/**
 * cmd.exe has no positional parameters, and parses what `%NAME%` expands to. `!NAME!` expands after the parsing,
 * so the arguments go in variables, each quoted as one word.
 */
function throughCmd(file: string, script: string, args: string[]): Invocation {
  checkOneLine(script, 'The script');
  for (const [i, each] of args.entries()) {
    checkOneLine(each, `args[${i}]`);
    // A batch file that the script runs inherits the delayed expansion, and no way of escaping "!" works for both a
    // batch file and a program.
    if (each.includes('!'))
      throw refusal(`args[${i}] contains "!", which cmd.exe could expand; run the program without shell`);
  }
  const words = args.map(quoteWord);
  const all = words.join(' ');
  if (script.length + all.length > LONGEST)
    throw refusal(`The script and its arguments are too long: cmd.exe allows ${LONGEST} characters`);
  const hasArguments = args.length > 0;
  return {
    // cmd.exe would take a slash in its own name for a switch.
    file: file.replaceAll('/', '\\'),
    args: ['/d', hasArguments ? '/v:on' : '/v:off', '/s', '/c', `"${script}"`],
    variables: hasArguments ? [...numbered(words), ['ARGS', all]] : [],
    verbatim: true,
  };
}

/** The arguments go in variables, since PowerShell would join whatever follows `-Command` into the script. */
function throughPowerShell(file: string, script: string, args: string[]): Invocation {
  const variables = numbered(args);
  const list = variables.map(([name]) => `"$env:${name}"`).join(', ');
  return {
    file,
    args: ['-NoProfile', '-Command', args.length > 0 ? `$args = @(${list}); ${script}` : script],
    variables,
  };
}

/** Returns `undefined` for a shell other than cmd.exe or PowerShell. The caller treats that as a POSIX shell. */
export function throughWindowsShell(file: string, script: string, args: string[]): Invocation | undefined {
  const name = win32.basename(file).replace(/(\.exe)?[. ]*$/i, '');
  if (/^cmd$/i.test(name)) return throughCmd(file, script, args);
  return /^(powershell|pwsh)$/i.test(name) ? throughPowerShell(file, script, args) : undefined;
}
