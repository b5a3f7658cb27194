// Builds dist/: the core's bundle and the drop-in's, thin entries for `require` and `import`, and the declarations.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const write = (name, lines) => writeFileSync(join(dist, name), `${lines.join('\n')}\n`);

rmSync(dist, { recursive: true, force: true });

const bundle = (entry, outfile, external) =>
  buildSync({
    absWorkingDir: root,
    entryPoints: [entry],
    outfile: join(dist, outfile),
    bundle: true,
    packages: 'external',
    external,
    platform: 'node',
    target: 'node20',
  });

// Plain assignments, so that the exports can be mocked and Node need not scan the bundle to name them.
function writeEntries(entry, source, object, names) {
  write(`${entry}.js`, [
    "'use strict';",
    `const { ${object} } = require('${source}');`,
    ...names.map((name) => `exports.${name} = ${object}.${name};`),
  ]);
  write(`${entry}.mjs`, [
    `import ${object} from './${entry}.js';`,
    `export const { ${names.join(', ')} } = ${object};`,
    `export default ${object};`,
  ]);
}

bundle('lib/bundle.ts', 'bundle.js', []);
writeEntries('index', './bundle.js', 'api', Object.keys(require(join(dist, 'bundle.js')).api));
write('index.d.mts', [
  "import * as procward from './types/index.js';",
  "export * from './types/index.js';",
  'export default procward;',
]);

bundle('lib/compat/index.ts', 'compat/index.js', ['../bundle.js']);
writeEntries(
  'child_process',
  './compat/index.js',
  'childProcess',
  Object.keys(require('node:child_process')),
);
const nodeTypes = ['/// <reference types="node" />', "export * from 'node:child_process';"];
write('child_process.d.ts', nodeTypes);
write('child_process.d.mts', [
  ...nodeTypes,
  "import * as childProcess from 'node:child_process';",
  'export default childProcess;',
]);
write('register.js', ["'use strict';", "require('./compat/index.js').register();"]);
write('register.d.ts', ['export {};']);

execFileSync(process.execPath, [require.resolve('typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
