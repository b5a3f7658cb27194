import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root, scratch } from './index.js';

/** Compiles C or C++ sources, named from the project's root, into a file that is removed after the test. */
export function compile(sources, flags = []) {
  const product = join(scratch(), 'product');
  const compiler = sources[0].endsWith('.c') ? ['cc'] : ['c++', '-std=c++20', '-I', 'native'];
  execFileSync(compiler[0], [...compiler.slice(1), '-o', product, ...sources, ...flags], {
    cwd: root,
    env: { ...process.env, LD_PRELOAD: '' },
  });
  return product;
}
