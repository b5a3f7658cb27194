const { channel } = require('node:diagnostics_channel');
const { runSync, SpawnError } = require('procward');
const dropIn = require('procward/child_process');
require('procward/register');

let launches = 0;
channel('procward:start').subscribe(() => launches++);

const outputs = [
  runSync('git', ['--version']).stdout,
  dropIn.execFileSync('git', ['--version'], { encoding: 'utf8' }),
  require('node:child_process').execFileSync('git', ['--version'], { encoding: 'utf8' }),
];
let refusal;
try {
  runSync('git', { cwd: 'no-such-folder' });
} catch (error) {
  refusal = error instanceof SpawnError && error.step;
}
const binary = process.report.getReport().sharedObjects.find((file) => file.endsWith('.node'));
console.log(JSON.stringify({ outputs, launches, refusal, binary }));
