// node task-runner.mjs tasks.json starts the file's services, and then runs its scripts and workers:
// { "concurrency": 2, "services": { "db": "./db" }, "scripts": { "lint": "eslint ." },
//   "workers": { "sum": { "module": "sum.js", "job": [1, 2] } } }
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Group } from 'procward';

const tasks = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const { concurrency = 4, services = {}, scripts = {}, workers = {} } = tasks;
const group = new Group({
  concurrency: concurrency + Object.keys(services).length,
  stop: [{ signal: 'SIGINT', wait: 10_000 }, { signal: 'SIGKILL' }],
});
const logged = (name) => ({ stdin: 'ignore', onLine: (line) => console.log(`[${name}] ${line}`) });
const shell = (name) => ({ ...logged(name), shell: true, preferLocal: true });

const serve = ([name, script]) => group.spawn(script, shell(name)).waitFor('ready', { timeout: 60_000 });
const runScript = ([name, script]) => group.run(script, { ...shell(name), keep: { tail: 2000 } });

async function work([name, { module, job }]) {
  const worker = await group.spawnAsync(process.execPath, [module], { ...logged(name), ipc: true });
  await worker.send(job);
  for await (const message of worker.messages()) console.log(`[${name}] says ${JSON.stringify(message)}`);
  if (!(await worker.wait()).ok) throw new Error(`${name} failed`);
}

async function runAll() {
  await Promise.all(Object.entries(services).map(serve));
  await Promise.all([...Object.entries(scripts).map(runScript), ...Object.entries(workers).map(work)]);
  return 0;
}

try {
  process.exitCode = await Promise.race([runAll(), once(process, 'SIGINT').then(() => 130)]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
// Each task that still runs gets one SIGINT and time to clean up, and those in the queue never start.
await group.stop();
