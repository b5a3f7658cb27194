import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, toNamespacedPath } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { hostTarget, targets } from '../../scripts/release/targets.mjs';
import { inNode, linuxTest, root, scratch, scratchFile, testUnless } from '../support/index.js';
import { binary, copyPackage, platform, requireFrom } from './copy.js';

/** Importing must succeed and `run` must reject, whatever is wrong with the binary. */
const failureOfRun = (load, options?) =>
  inNode(
    `return ${load}.run(helper).then(() => 'it ran', ({ code, message, cause }) =>
       ({ code, lines: message.split('\\n'), cause: cause?.message }));`,
    options,
  );

const binariesLoaded = (load, options?) =>
  inNode(
    `${load}.capabilities();
     return process.report.getReport().sharedObjects.filter((file) => file.endsWith('.node'));`,
    options,
  );

test('with no binary, the error names the platform, the places searched and the cure', async () => {
  const app = scratch();
  const place = copyPackage(app);
  const { code, lines } = await failureOfRun(requireFrom(app));
  expect(code).toBe('ERR_DLOPEN_FAILED');
  expect(lines).toEqual([
    `procward cannot load its native addon on ${platform}, in Node ${process.versions.node}.`,
    expect.stringContaining(dirname(place)),
    expect.stringContaining(`npm run compile --prefix "${join(app, 'node_modules', 'procward')}"`),
  ]);
});

linuxTest('a binary that the system refuses is named, with its reason and the other C library', async () => {
  const app = scratch();
  const file = copyPackage(app).replace('.node', '.musl.node');
  writeFileSync(file, 'not a library'.repeat(100));
  const { lines, cause } = await failureOfRun(requireFrom(app), { env: { LIBC: 'musl' } });
  expect(cause).toMatch(/invalid ELF header|Exec format error/);
  expect(lines[1]).toMatch(`Tried ${file}: `);
  expect(lines[1]).toMatch(/invalid ELF header|Exec format error/);
  expect(lines[2]).toMatch(/npm run compile.*LIBC=glibc/);
});

linuxTest("another package's addon is not taken for ours", async () => {
  const app = scratch();
  const source = scratchFile('other.c', 'void* napi_register_module_v1(void* env, void* to) { return to; }');
  execFileSync('cc', ['-shared', '-fPIC', source, '-o', copyPackage(app)]);
  expect((await failureOfRun(requireFrom(app))).lines[1]).toMatch('the addon of another package');
});

test('a bundle that took the package in is told to mark it external', async () => {
  const outfile = join(scratch(), 'out', 'bundle.cjs');
  buildSync({ entryPoints: [join(root, 'dist', 'index.js')], bundle: true, platform: 'node', outfile });
  expect((await failureOfRun(`require(${JSON.stringify(outfile)})`)).lines[2]).toMatch('--external:procward');
});

test.for([
  ['version', /(?<=packageVersion\s*!==\s*)"[^"]*"/g, '"0.0.0"'],
  ['protocol', /(?<=protocolVersion\s*!==\s*)\d+/g, '0'],
])('a binary with another %s is refused', async ([, expected, other]) => {
  const app = scratch();
  copyFileSync(binary, copyPackage(app));
  const library = join(app, 'node_modules', 'procward', 'dist', 'bundle.js');
  writeFileSync(library, readFileSync(library, 'utf8').replace(expected, other));
  const { code, lines } = await failureOfRun(requireFrom(app));
  expect(code).toBe('ERR_DLOPEN_FAILED');
  expect(lines[1]).toMatch(/it is from procward \d.*\(protocol \d+\), not/);
});

/** Puts a working binary in each place under `folder` where a loader might look. */
function plantBinaries(folder) {
  for (const file of ['build/Release/procward.node', hostTarget().file]) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    copyFileSync(binary, join(folder, file));
  }
}

test.for(['cjs', 'esm'])('a bundle (%s) takes no binary from the working directory', async (format) => {
  const cwd = scratch();
  plantBinaries(cwd);
  const contents = `import { capabilities } from 'procward';
    try { capabilities(); console.log('loaded'); } catch ({ code }) { console.log(code); }`;
  const outfile = join(cwd, 'dist', format === 'cjs' ? 'main.cjs' : 'main.mjs');
  buildSync({
    stdin: { contents, resolveDir: root },
    logLevel: 'error',
    bundle: true,
    platform: 'node',
    format,
    outfile,
  });
  const node = (args, input?) => execFileSync(process.execPath, args, { cwd, input, encoding: 'utf8' });
  expect(node([outfile])).toBe('ERR_DLOPEN_FAILED\n');
  // Code from standard input has a made-up file name in the working directory.
  const type = `--input-type=${format === 'cjs' ? 'commonjs' : 'module'}`;
  expect(node([type], readFileSync(outfile))).toBe('ERR_DLOPEN_FAILED\n');
  plantBinaries(dirname(outfile));
  expect(node([outfile])).toBe('loaded\n');
});

test('no binary is taken from beside the executable', async () => {
  const [app, elsewhere] = [scratch(), scratch()];
  copyPackage(app);
  plantBinaries(elsewhere);
  const load = `(process.execPath = ${JSON.stringify(join(elsewhere, 'node'))}, ${requireFrom(app)})`;
  expect((await failureOfRun(load)).lines[1]).toMatch('Found none');
});

/** What an ES module with this `body` returns, in a folder that has the package installed. */
function inModule(body, flags = []) {
  const cwd = scratch();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules', 'procward'), 'junction');
  const source = `import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  writeFileSync(join(cwd, 'main.mjs'), source);
  const options = { cwd, encoding: 'utf8', stdio: 'pipe' };
  return JSON.parse(execFileSync(process.execPath, [...flags, 'main.mjs'], options));
}

test.for([
  ['import', 'require'],
  ['require', 'import'],
])('%s and then %s give one library, whose exports can be mocked', ([first, second]) => {
  const seen = inModule(`
    let opened = 0;
    const { dlopen } = process;
    process.dlopen = (...args) => (opened++, dlopen(...args));
    const one = await ${first}('procward'), dropIn = await ${second}('procward/child_process');
    const two = await ${second}('procward');
    for (const { runSync } of [one, two]) runSync(process.execPath, ['-v']);
    dropIn.execFileSync(process.execPath, ['-v']);
    const imported = await import('procward');
    const sameNames = Object.keys(imported).join() === [...Object.keys(imported.default), 'default'].sort().join();
    require('procward').run = 'mocked';
    const sameDropIn = (await ${first}('procward/child_process')).spawn === dropIn.spawn;
    return [opened, one.RunError === two.RunError, sameDropIn, sameNames, imported.default.run];`);
  expect(seen).toEqual([1, true, true, true, 'mocked']);
});

test('a run from an ES module loads no CommonJS file', () => {
  const body = `await (await import('procward')).run(process.execPath, ['-v']);
    return Object.keys(require.cache);`;
  expect(inModule(body)).toEqual([]);
});

test('a CommonJS module can pass the names on to an ES module', () => {
  const body = `require('node:fs').writeFileSync('again.cjs', "module.exports = require('procward');");
    return typeof (await import('./again.cjs')).run;`;
  expect(inModule(body)).toBe('function');
});

test.for(['import', 'require'])(
  "%s works with frozen intrinsics, and leaves the program's stacks alone",
  (load) => {
    const use = `(await ${load}('procward')).runSync(process.execPath, ['-v']).ok`;
    expect(inModule(`return ${use};`, ['--frozen-intrinsics'])).toBe(true);
    const body = `Object.assign(Error, { stackTraceLimit: 0, prepareStackTrace: () => 'own' });
    return [${use}, Error.stackTraceLimit, new Error().stack];`;
    expect(inModule(body)).toEqual([true, 0, 'own']);
  },
);

test('an app that left the binaries out of its archive is told what to unpack', async () => {
  const archive = join(scratch(), 'app.asar');
  copyPackage(archive);
  expect((await failureOfRun(requireFrom(archive))).lines[2]).toMatch('unpack "**/node_modules/procward/');
});

test('where addons are switched off, the error says which flag', async () => {
  const { code, lines } = await failureOfRun('procward', { flags: ['--no-addons'] });
  expect(code).toBe('ERR_DLOPEN_DISABLED');
  expect(lines[2]).toMatch(/--no-addons.*--allow-addons/);
});

test('PROCWARD_PREBUILD names the folder to search, and is named if that fails', async () => {
  const place = copyPackage(scratch());
  const env = { PROCWARD_PREBUILD: join(place, '..', '..', '..') };
  expect((await failureOfRun('procward', { env })).lines[2]).toMatch('PROCWARD_PREBUILD is set');
  copyFileSync(binary, place);
  expect(await binariesLoaded('procward', { env })).toEqual([place]);
});

testUnless(!process.env.PREBUILDS_ONLY, 'only when the suite is run on a prebuilt binary')(
  'the suite is running on the prebuilt binary',
  async () => {
    expect((await binariesLoaded('procward')).map(dirname)).toEqual([join(root, 'prebuilds', platform)]);
  },
);

test('node-gyp-build picks each binary of a release on its own platform, in Node and in Electron', async () => {
  const folder = scratch();
  for (const { file } of targets) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), '');
  }
  // It reads what it runs on as it is loaded.
  const picked = await inNode(`
    const finder = ${JSON.stringify(join(root, 'node_modules', 'node-gyp-build', 'node-gyp-build.js'))};
    return ['', '1'].map((ELECTRON_RUN_AS_NODE) => ${JSON.stringify(targets)}.map(({ name }) => {
      const [npm_config_platform, npm_config_arch, LIBC = ''] = name.split('-');
      const ARM_VERSION = npm_config_arch === 'arm' ? '7' : '';
      Object.assign(process.env, { ARM_VERSION, npm_config_platform, npm_config_arch, LIBC, ELECTRON_RUN_AS_NODE });
      delete require.cache[finder];
      return require(finder).path(${JSON.stringify(folder)});
    }));`);
  const files = targets.map(({ file }) => join(folder, file));
  expect(picked).toEqual([files, files]);
});

test('the loader goes straight to each binary of a release on its own platform', async () => {
  const folder = scratch();
  for (const { file } of targets) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), '');
  }
  const body = `Object.defineProperty(process, 'config', { value: { variables: { arm_version: '7' } } });
    const picked = [];
    process.dlopen = (_, file) => picked.push(file);
    for (const { name } of ${JSON.stringify(targets)}) {
      const [platform, arch, LIBC = ''] = name.split('-');
      Object.defineProperties(process, { platform: { value: platform }, arch: { value: arch } });
      process.env.LIBC = LIBC;
      try { procward.capabilities(); } catch {}
    }
    return [picked, Object.keys(require.cache).filter((file) => file.includes('node-gyp-build'))];`;
  const files = targets.map(({ file }) => join(folder, file));
  expect(await inNode(body, { env: { PROCWARD_PREBUILD: folder } })).toEqual([
    files.map(toNamespacedPath),
    [],
  ]);
});
