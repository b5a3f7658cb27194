import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/kernel/*.guest.ts'],
    globalSetup: ['test/support/build-helper.mjs', 'scripts/kernel/boot.mjs'],
    // The guest runs one script at a time, and gives up on one after 200 seconds.
    fileParallelism: false,
    testTimeout: 240_000,
    reporters: 'verbose',
  },
});
