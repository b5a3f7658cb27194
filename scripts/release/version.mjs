// Run by `npm version`: copies the new version to where the addon is compiled from.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';

const header = 'native/binding/version.h';
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
writeFileSync(header, readFileSync(header, 'utf8').replace(/(?<=kPackageVersion = ")[^"]*/, version));
execFileSync('git', ['add', header]);
