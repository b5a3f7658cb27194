import type { NativeText } from '../binding/protocol.js';
import { checkPath } from '../checks/values.js';
import { isWindows } from '../support/platform.js';
import type { Invocation } from './invocation.js';
import { asString } from './windows-quote.js';
import { systemShell, throughWindowsShell } from './windows-shells.js';

/** Has a shell run `script`. The arguments are passed beside the script, and never become a part of it. */
export function throughShell(shell: unknown, script: NativeText, args: NativeText[]): Invocation {
  const file = shell !== true ? checkPath(shell, 'options.shell') : isWindows ? systemShell() : '/bin/sh';
  const native = isWindows && throughWindowsShell(asString(file), asString(script), args.map(asString));
  if (native) return native;
  const looksLikeOption = /^[-+]/.test(
    typeof script === 'string' ? script : String.fromCharCode(script[0] ?? 0),
  );
  return {
    file,
    args: ['-c', ...(looksLikeOption ? ['--'] : []), script, ...(args.length > 0 ? [file, ...args] : [])],
  };
}
