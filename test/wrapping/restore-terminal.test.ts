import { expect } from 'vitest';
import { linuxTest, root, scratchFile, windowsTest } from '../support/index.js';
import { inHostWith } from '../windows/support.js';
import { inShell } from './support.js';

const PROMPT = `'stty -echo </dev/tty; echo "password for $$:" >/dev/tty; read word </dev/tty'`;

/** Runs `body` in a Node program at a shell's prompt. `report()` there shows whether echo is on. */
async function runInShell(body) {
  const program = scratchFile(
    'main.cjs',
    `const { cmd, command, foreground, run, runSync, spawn } = require(${JSON.stringify(root)});
    const modes = () => runSync('stty', ['-a'], { stdin: 'inherit' }).stdout;
    const report = () => console.log('echo is', / -echo /.test(modes()) ? 'off' : 'on');
    const ask = () => runSync('sh', ['-c', 'echo name?; read word; echo "hello [$word]"'], { stdio: 'inherit' });
    (async () => { ${body} })();`,
  );
  const terminal = await inShell({ PROGRAM: program });
  terminal.type('"$NODE" "$PROGRAM"\n');
  return terminal;
}

async function expectToPrompt(terminal) {
  expect((await terminal.see(/echo is (\w+)|Stopped/))[0]).toBe('echo is on');
  await terminal.see(/name\?/);
  terminal.type('me\n');
  expect((await terminal.see(/me\r\nhello \[(.*)\]/))[1]).toBe('me');
}

linuxTest('every kind of launch puts echo back, and only when asked to', async () => {
  const terminal = await runInShell(`
    const options = { stdin: 'inherit', restoreTerminal: true };
    await run('stty', ['-echo'], options); report();
    runSync('stty', ['-echo'], options); report();
    spawn('stty', ['-echo'], options).waitSync(); report();
    await new Promise((resolve) => spawn('stty', ['-echo'], options).on('exit', () => resolve(report())));
    await foreground('stty', ['-echo']); report();
    // The first stage has ended before the second changes the modes.
    await cmd\`true\`.pipe(command('sh', ['-c', 'cat; stty -echo </dev/tty'])).run(options); report();
    await run('stty', ['-echo'], { stdin: 'inherit' }); report();
    runSync('stty', ['echo'], { stdin: 'inherit' });
    await foreground('stty', ['-echo'], { restoreTerminal: false }); report();`);
  const states = [];
  while (states.length < 8) states.push((await terminal.see(/echo is (on|off)/))[1]);
  expect(states.join(' ')).toBe('on on on on on on off off');
});

linuxTest('after a timeout at a password prompt, the parent can prompt', async () => {
  const terminal = await runInShell(`
    await run('sh', ['-c', ${PROMPT}], { timeout: 300, check: false, restoreTerminal: true }); report(); ask();`);
  await expectToPrompt(terminal);
});

linuxTest('half a password is not left for the next prompt', async () => {
  // The Ctrl-D hands the first word to the child, which shows that the keys after it have arrived too.
  const terminal = await runInShell(`
    await foreground('sh', ['-c', 'stty -echo; echo password:; head -c 1; kill -9 $$']); report(); ask();`);
  await terminal.see(/password:/);
  terminal.type('x\x04secr');
  await expectToPrompt(terminal);
});

for (const [state, keys] of [
  ['at its prompt', 'echo "in $$."\n'],
  ['with a job in the foreground', `sh -c 'echo "in $PPID."; exec sleep 30'\n`],
]) {
  linuxTest(`after SIGKILL of an interactive bash ${state}, the parent can prompt`, async () => {
    const terminal = await runInShell(`
      await spawn('bash', ['--norc', '-i'], { env: { PS1: 'inner> ' }, restoreTerminal: true }).wait();
      report(); ask();`);
    await terminal.see(/inner> /);
    terminal.type(keys);
    process.kill(Number((await terminal.see(/in (\d+)\./))[1]), 'SIGKILL');
    await expectToPrompt(terminal);
  });
}

linuxTest("the terminal is not taken from the shell's next job", async () => {
  const terminal = await runInShell(`
    await foreground('sh', ['-c', 'echo "in $$."; exec sleep 30']); console.log('ended');
    // Node itself resets the modes as it exits, so the program has to stay.
    setTimeout(() => {}, 30_000);`);
  const [, pid] = await terminal.see(/in (\d+)\./);
  terminal.type('\x1a');
  await terminal.see(/Stopped[\s\S]*shell> /);
  terminal.type(`bg; sh -c 'stty -echo; kill ${pid}; read word; read word; stty -a'\n`);
  await terminal.see(/ended/);
  terminal.type('one\ntwo\n');
  expect((await terminal.see(/ -?echo |Stopped/))[0]).toBe(' -echo ');
});

windowsTest("a console's modes are put back, and only when asked to", async () => {
  const states = await inHostWith(
    { windows: { console: 'new', hide: true } },
    `const echoBefore = (restoreTerminal) => procward.runSync(helper, ['hide-input'], { restoreTerminal }).stdout;
    return [true, false, false].map(echoBefore);`,
  );
  expect(states).toEqual(['on', 'on', 'off']);
});
