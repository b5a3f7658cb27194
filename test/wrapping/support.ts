import { join } from 'node:path';
import { spawn } from 'procward';
import { onTestFinished } from 'vitest';
import { root } from '../support/index.js';

export const wrapper = join(root, 'docs/examples/wrapper.mjs');

/**
 * A program that says each signal that it gets. SIGUSR2 ends it with the list of them. It is a shell script, since
 * that starts sooner than Node. Its sleeps ignore the signals, so that only the traps show them.
 */
export const COUNTER = `for name in INT TERM HUP QUIT; do trap "got=\\"\\$got $name\\"; echo got $name" $name; done
trap 'echo "in all:$got."; exit 7' USR2
echo "counting in $$ under $PPID."
i=0; while [ $((i += 1)) -lt 2000 ]; do (trap '' INT TERM HUP QUIT; exec sleep 0.02) & wait $!; done`;

/** A program on a terminal of its own, with a way to type and to wait for what it shows. */
export function onTerminal(file, args, options = {}) {
  const child = spawn(file, args, { pty: true, group: true, ...options });
  onTestFinished(async () => {
    await child.stop([{ signal: 'SIGKILL' }]);
  });
  let unread = '';
  let all = '';
  let wake = () => {};
  child.pty.setEncoding('utf8').on('data', (text) => {
    unread += text;
    all += text;
    wake();
  });
  return {
    child,
    shown: () => all,
    type: (keys) => child.pty.write(keys),
    /** The next match, after the previous one. */
    async see(pattern) {
      const deadline = setTimeout(() => wake(new Error(`Never saw ${pattern} in:\n${all}`)), 20_000);
      try {
        for (;;) {
          const match = unread.match(pattern);
          if (match) {
            unread = unread.slice(match.index + match[0].length);
            return match;
          }
          await new Promise((resolve, reject) => {
            wake = (error) => (error ? reject(error) : resolve());
          });
        }
      } finally {
        clearTimeout(deadline);
      }
    },
  };
}

/** An interactive bash, with job control, at its prompt. `wrap` there is the example wrapper. */
export async function inShell(env = {}) {
  const terminal = onTerminal('bash', ['--norc', '--noprofile', '--noediting', '-i'], {
    env: { PS1: 'shell> ', HISTFILE: '/dev/null', NODE: process.execPath, WRAPPER: wrapper, COUNTER, ...env },
  });
  await terminal.see(/shell> /);
  terminal.type(`alias wrap='"$NODE" "$WRAPPER"'\n`);
  await terminal.see(/shell> /);
  return terminal;
}
