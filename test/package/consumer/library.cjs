// A CommonJS library that depends on procward.
const { RunError } = require('procward');
const { execFileSync } = require('procward/child_process');

exports.RunError = RunError;
exports.gitVersion = () => execFileSync('git', ['--version'], { encoding: 'utf8' });
