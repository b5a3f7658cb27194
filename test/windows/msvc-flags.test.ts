// Evaluates binding.gyp for Windows with node-gyp's own gyp, which needs no Visual Studio for that.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { linuxTest, root, scratchFile } from '../support/index.js';

linuxTest("the flags of Node 26's link-time optimization do not reach MSVC", () => {
  const settings = {
    VCCLCompilerTool: { AdditionalOptions: ['-flto=thin', '/Zm2000'] },
    VCLinkerTool: { AdditionalOptions: ['-flto=thin', '/opt:lldltojobs=2', '/ignore:4199'] },
  };
  const target = {
    target_name: 'addon',
    type: 'loadable_module',
    conditions: [['1==1', { includes: [join(root, 'native/windows/settings.gypi')] }]],
  };
  const project = {
    target_defaults: { configurations: { Release: { msvs_settings: settings } } },
    targets: [target],
  };
  const file = scratchFile('addon.gyp', JSON.stringify(project));
  execFileSync('python3', [
    join(root, 'node_modules/node-gyp/gyp/gyp_main.py'),
    '--format=gypd',
    '--depth=.',
    file,
  ]);
  const options = readFileSync(`${file}d`, 'utf8');
  for (const kept of ['/Zm2000', '/ignore:4199', '/std:c++20']) expect(options).toContain(kept);
  const used = options.replace(/'AdditionalOptions_excluded': \[[^\]]*\]/g, '');
  expect(used).not.toMatch(/-flto|lldltojobs/);
});
