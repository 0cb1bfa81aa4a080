import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/system/peers/*.test.ts'],
    globalSetup: 'test/system/peers/programs.ts',
    maxWorkers: '100%',
    // A test may wait a minute for a slot.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
