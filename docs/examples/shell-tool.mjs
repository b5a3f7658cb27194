// A shell for a coding agent. Whatever the script does, the answer is short and comes in time.
import { run } from 'procward';

const KEPT = 4096;

export async function shell(script, { timeout = 120_000, idleTimeout = 30_000 } = {}) {
  const { stdout, omitted, code, signal, timedOut } = await run(script, {
    shell: true,
    timeout,
    idleTimeout,
    stderr: 'stdout', // One pipe keeps both outputs in order.
    keep: { head: KEPT, tail: KEPT },
    encoding: 'buffer',
    newSession: true, // Without a terminal, a prompt on /dev/tty fails at once.
    group: true, // What the script leaves running ends with it.
    check: false,
  });
  const gap = `\n[${omitted.stdout} bytes left out]\n`;
  const output = omitted.stdout ? stdout.subarray(0, KEPT) + gap + stdout.subarray(KEPT) : String(stdout);
  return { output, ending: timedOut ? 'timeout' : (signal ?? code) };
}
