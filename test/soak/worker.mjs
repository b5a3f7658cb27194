// Launches as many as it is asked to, of every kind in turn, and checks each result.
import { ok, rejects, deepStrictEqual as same } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { parentPort, workerData } from 'node:worker_threads';
import { Group, run, runSync, spawn, spawnAsync } from 'procward';

const { helper, lanes } = workerData;
const noise = randomBytes(1 << 21);
let bytesChecked = 0;

function check(output, expected) {
  ok(
    output.equals(expected),
    `${expected.length} bytes were expected, and the ${output.length} that came differ`,
  );
  bytesChecked += output.length;
}

/** Mostly small, and now and then past every buffer size in the engine. */
function sample(i) {
  const start = (i * 31) % 4096;
  return noise.subarray(
    start,
    start + ((i * 7919) % (i % 199 === 0 ? 2_000_000 : i % 7 === 0 ? 150_000 : 3000)),
  );
}

async function echo(launch, i, options) {
  const input = sample(i);
  const result = await launch(helper, ['tee', 'exit', i % 256], {
    input,
    encoding: 'buffer',
    check: false,
    ...options,
  });
  check(result.stdout, input);
  check(result.stderr, input);
  same([result.code, result.truncated], [i % 256, false]);
}

async function stream(start, i) {
  const child = await start(helper, ['cat'], { stdin: 'pipe', stdout: 'pipe' });
  child.stdin.end(sample(i));
  check(await buffer(child.stdout), sample(i));
  same((await child.wait()).code, 0);
}

const kinds = {
  run: (i) => echo(run, i),
  runSync: (i) => echo(runSync, i),
  spawn: (i) => stream(spawn, i),
  spawnAsync: (i) => stream(spawnAsync, i),
  group: (i) => echo(run, i, { group: true }),
  async keeper(i) {
    const group = new Group({ containment: 'subreaper' });
    await echo(run, i, { group });
    // Every other keeper lives long enough to leave our memory.
    if (i % 2 === 0) same((await group.run(helper, ['hang'], { timeout: 8, check: false })).timedOut, true);
    await group[Symbol.asyncDispose]();
  },
  missing: () => rejects(run(`${helper}-absent`), { code: 'ENOENT' }),
  async timeout(i) {
    same((await run(helper, ['hang'], { timeout: 0.1 + (i % 3), check: false })).timedOut, true);
  },
  async abort(i) {
    const controller = new AbortController();
    const abort = () => controller.abort();
    const result = run(helper, ['out', 'said', 'hang'], {
      signal: controller.signal,
      onStdout: abort,
      check: false,
    });
    const early = i % 3 === 0;
    if (early) abort();
    const { aborted, stdout } = await result;
    ok(aborted && (stdout === 'said' || (early && stdout === '')));
  },
};

const mix = [...Object.keys(kinds), ...Array(7).fill('run'), 'runSync', 'spawn'];
let next = 0;

parentPort.on('message', async (count) => {
  const end = next + count;
  const lane = async () => {
    while (next < end) {
      const i = next++;
      await kinds[mix[i % mix.length]](i);
    }
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  globalThis.gc();
  parentPort.postMessage({ launches: next, bytesChecked });
});
