// `npm run compile`: builds the addon inside an installed package, for a machine that no prebuilt binary fits.
const { spawnSync } = require('node:child_process');
const { copyFileSync, existsSync, rmSync } = require('node:fs');
const { join } = require('node:path');

/** The environment for node-gyp. Node's own headers, where the installation has them, save it a download. */
function gypEnvironment() {
  const prefix = join(process.execPath, '..', '..');
  const hasHeaders = existsSync(join(prefix, 'include', 'node', 'common.gypi'));
  return { ...(hasHeaders && { npm_config_nodedir: prefix }), ...process.env };
}

function compile() {
  // The package does not depend on node-gyp, which few users need. npm brings its own, and says where.
  const nodeGyp = process.env.npm_config_node_gyp;
  if (!nodeGyp) throw new Error('Run this script as `npm run compile`, so that npm provides node-gyp.');
  const root = join(__dirname, '..');
  const recipe = join(root, 'binding.gyp');
  // A package manager that found this file at the top would compile at every install.
  const borrowed = !existsSync(recipe);
  if (borrowed) copyFileSync(join(root, 'dist', 'binding.gyp'), recipe);
  const options = { cwd: root, env: gypEnvironment(), stdio: 'inherit' };
  const { status } = spawnSync(process.execPath, [nodeGyp, 'rebuild'], options);
  if (borrowed) rmSync(recipe);
  process.exitCode = status ?? 1;
}

module.exports = { gypEnvironment };

if (require.main === module) compile();
