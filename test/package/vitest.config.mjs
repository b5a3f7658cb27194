import { defineConfig } from 'vitest/config';

// `npm run test:package`: the tests that pack, install and compile, which are too slow for `npm test`.
export default defineConfig({
  test: {
    include: ['test/package/*.slow.ts', 'test/package/binaries.test.ts'],
    globalSetup: 'test/package/pack.ts',
    maxWorkers: 2,
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxConcurrency: 2,
  },
});
