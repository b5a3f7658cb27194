import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';

const codeOf = (child, event) =>
  new Promise((resolve, reject) => child.on(event, resolve).on('error', reject));

export default async function driver({ module = 'node:child_process', lineEvents }) {
  const { execFile, spawn, spawnSync } = await import(module);
  const capture = (file, args, options) =>
    new Promise((resolve, reject) =>
      execFile(file, args, options, (error, stdout, stderr) =>
        error ? reject(error) : resolve({ code: 0, stdout, stderr }),
      ),
    );
  return {
    launch: (file, args) => codeOf(spawn(file, args, { stdio: 'ignore' }), 'exit'),
    capture,
    tool: (file, args, options) =>
      capture(file, args, { ...options, env: { ...process.env, ...options.env } }),
    captureSync(file, args) {
      const { status, stdout, stderr } = spawnSync(file, args, {
        stdio: ['ignore', 'pipe', 'pipe'],
        encoding: 'utf8',
      });
      return { code: status, stdout, stderr };
    },
    bytes: async (file, args) =>
      (await capture(file, args, { encoding: 'buffer', maxBuffer: 2 ** 30 })).stdout,
    async eachLine(file, args, onLine) {
      const child = spawn(file, args, { stdio: ['ignore', 'pipe', 'inherit'] });
      const code = codeOf(child, 'close');
      const lines = createInterface({ input: child.stdout, crlfDelay: Number.POSITIVE_INFINITY });
      if (lineEvents) await once(lines.on('line', onLine), 'close');
      else for await (const line of lines) onLine(line);
      assert.equal(await code, 0);
    },
    async pipeline(stages) {
      let output;
      const codes = stages.map(([file, args]) => {
        const child = spawn(file, args, { stdio: [output ?? 'ignore', 'pipe', 'inherit'] });
        output?.destroy();
        output = child.stdout;
        return codeOf(child, 'exit');
      });
      const result = await text(output);
      for (const code of codes) assert.equal(await code, 0);
      return result;
    },
    talk(file, args) {
      const child = spawn(file, args, { stdio: ['pipe', 'pipe', 'inherit'] });
      return { stdin: child.stdin, stdout: child.stdout, exited: codeOf(child, 'exit') };
    },
    start(file, args) {
      const child = spawn(file, args, { stdio: 'ignore' });
      return () => {
        child.kill('SIGKILL');
        return once(child, 'exit');
      };
    },
  };
}
