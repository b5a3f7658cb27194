import { stripVTControlCharacters } from 'node:util';
import { run, spawn } from 'procward';
import { expect, onTestFinished } from 'vitest';
import { helper, windowsTest } from '../support/index.js';
import { beyondWine, inHostWith } from './support.js';

function onTerminal(commands, pty = true) {
  const child = spawn(helper, commands, { pty });
  onTestFinished(() => child.stop().then(() => {}));
  const chunks = child.pty[Symbol.asyncIterator]();
  let screen = '';
  const until = async (text) => {
    while (!stripVTControlCharacters(screen).includes(text)) {
      const { done, value } = await chunks.next();
      if (done) throw new Error(`The terminal closed without ${text}: ${JSON.stringify(screen)}`);
      screen += value;
    }
  };
  return { child, until };
}

windowsTest('run captures a pseudoconsole to its last output', async () => {
  const { stdout, truncated } = await run(helper, ['size', 'fill', 1, 3000, 'err', 'END'], {
    pty: { columns: 50, rows: 10 },
    drain: 0,
  });
  expect(stripVTControlCharacters(stdout)).toMatch(/50x10.*x\s*END/s);
  expect(truncated).toBe(false);
});

windowsTest('run types nothing but its input', async () => {
  for (const input of [undefined, 'half a line']) {
    const options = { pty: true, input, idleTimeout: 1500, check: false };
    const { stdout, timedOut } = await run(helper, ['out', 'sure?', 'line', 'out', 'accepted'], options);
    expect([stdout.includes('accepted'), timedOut]).toEqual([false, true]);
  }
});

windowsTest('a child reads what is typed', async () => {
  const { child, until } = onTerminal(['out', 'name?', 'line', 'out', 'thanks', 'exit', 3]);
  await until('name?');
  child.pty.write('typed\r');
  await until('thanks');
  expect((await child.wait()).code).toBe(3);
});

beyondWine('its ResizePseudoConsole is a stub')('a child sees a new size', async () => {
  // The size travels apart from the input, so no typed line can tell the child that it has arrived.
  const { child, until } = onTerminal(['size', 'columns', 100, 'size', 'exit', 3]);
  await until('80x24');
  child.pty.resize(100, 30);
  await until('100x30');
  expect((await child.wait()).code).toBe(3);
});

beyondWine('its console host takes Ctrl-C for the end of input, and quits')(
  'Ctrl-C reaches the child, also in a group',
  async () => {
    const child = spawn(helper, ['polite', 'bye', 'out', 'ready', 'line', 'hang'], {
      pty: true,
      group: true,
    });
    let screen = '';
    child.pty.on('data', (chunk) => {
      const wasReady = screen.includes('ready');
      screen += chunk;
      if (!wasReady && screen.includes('ready')) child.pty.write('\x03');
    });
    expect((await child.wait()).code).toBe(2);
  },
);

windowsTest(
  'a child on a terminal hears Ctrl-C though its host ignores it, and the host goes on so',
  async () => {
    // A group's member leads a new process group, and so starts with Ctrl-C ignored.
    const seen = await inHostWith(
      { group: true },
      `const ask = async (options) => /ignored|heard/.exec((await procward.run(helper, ['ctrl-c'], options)).stdout)[0];
     return [await ask({}), await ask({ pty: true }), await ask({ windows: { console: 'new', hide: true } }), await ask({})];`,
    );
    expect(seen).toEqual(['ignored', 'heard', 'heard', 'ignored']);
  },
);

beyondWine('it gives such a child no standard handles, so the C child opens them')(
  'Node sees a terminal',
  async () => {
    const script = 'console.log([0, 1, 2].map(require("tty").isatty).join())';
    expect((await run(process.execPath, ['-e', script], { pty: true })).stdout).toContain('true,true,true');
  },
);

windowsTest('a stream can go elsewhere while the rest are on the terminal', async () => {
  const { stdout, stderr } = await run(helper, ['size', 'err', 'apart'], { pty: true, stderr: 'pipe' });
  expect([stdout.includes('80x24'), stdout.includes('apart'), stderr]).toEqual([true, false, 'apart']);
});

windowsTest('an abort ends a child on a terminal, and keeps its output', async () => {
  const controller = new AbortController();
  const onStdout = (chunk) => String(chunk).includes('!') && controller.abort();
  const options = { pty: true, signal: controller.signal, onStdout, check: false };
  const { aborted, stdout } = await run(helper, ['out', '!', 'hang'], options);
  expect([aborted, stdout.includes('!')]).toEqual([true, true]);
});

windowsTest('a child on a terminal cannot be asked to end, so stop does not wait', async () => {
  const { child, until } = onTerminal(['out', 'ready', 'hang']);
  await until('ready');
  expect(child.terminate()).toBe(false);
  const status = await child.stop([{ signal: 'SIGTERM', wait: 600_000 }, { signal: 'SIGKILL' }]);
  expect(status.signal).toBe('SIGKILL');
});
