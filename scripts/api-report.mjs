// Compares the public declarations with the report in etc/, so that every change to them shows in a diff.
//
//   node scripts/api-report.mjs            fails if the report is out of date
//   node scripts/api-report.mjs --update   rewrites it
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { installPackages, root } from './tools.mjs';

const require = createRequire(import.meta.url);
const { Extractor, ExtractorConfig } = require(
  join(installPackages('@microsoft/api-extractor@7.61.0'), '@microsoft/api-extractor'),
);

const work = join(root, '.cache', 'api');
const types = join(work, 'types');
const NAME = 'procward.api.md';

function extract() {
  const mainEntryPointFilePath = join(types, 'index.d.ts');
  const { compilerOptions } = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8'));
  const quiet = { default: { logLevel: 'none', addToApiReportFile: false } };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [mainEntryPointFilePath] } },
      // A type that is not exported still shapes the signatures that use it.
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: NAME,
        reportFolder: work,
        reportTempFolder: join(work, 'draft'),
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: quiet,
        tsdocMessageReporting: quiet,
      },
    },
  });
  const messageCallback = (message) => {
    message.handled = message.logLevel !== 'error';
  };
  if (!Extractor.invoke(config, { localBuild: true, messageCallback }).succeeded)
    throw new Error('API Extractor could not read the declarations');
  return readFileSync(join(work, NAME), 'utf8');
}

// The library adds to some interfaces from other files, to avoid import cycles, and API Extractor does not
// follow that.
function augmentations() {
  const blocks = readdirSync(types, { recursive: true })
    .filter((file) => file.endsWith('.d.ts'))
    .flatMap(
      (file) =>
        readFileSync(join(types, file), 'utf8').match(/(?<=^declare module .*\n)[\s\S]*?(?=^\})/gm) ?? [],
    )
    .map((block) => block.replace(/^ {4}/gm, ''));
  return `\n## Members added by module augmentation\n\n\`\`\`ts\n${blocks.sort().join('')}\`\`\`\n`;
}

rmSync(work, { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--outDir', types], {
  cwd: root,
  stdio: 'inherit',
});
const report = extract() + augmentations();
const committed = join(root, 'etc', NAME);

if (process.argv.includes('--update')) {
  mkdirSync(join(root, 'etc'), { recursive: true });
  writeFileSync(committed, report);
} else if (!existsSync(committed) || readFileSync(committed, 'utf8') !== report) {
  writeFileSync(join(work, NAME), report);
  spawnSync('git', ['--no-pager', 'diff', '--no-index', committed, join(work, NAME)], { stdio: 'inherit' });
  console.error(`The public API differs from etc/${NAME}. If that is intended, run \`npm run api\`.`);
  process.exitCode = 1;
}
