import { readFile } from 'node:fs/promises';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  plugins: [
    {
      // These packages ship source maps without the sources, and Vite warns of each one that it loads itself.
      name: 'skip-broken-source-maps',
      enforce: 'pre',
      load: async (id) =>
        /\/@actions\/.*\.js$/.test(id) ? (await readFile(id, 'utf8')).replace(/^\/\/# sourceMappingURL=.*/m, '') : null,
    },
  ],
  test: {
    include: ['test/**/*.test.ts'],
    // These need programs that npm does not install: `npm run test:peers` runs them.
    exclude: ['test/system/peers/**'],
    globalSetup: 'test/support/chromium.ts',
    setupFiles: 'test/support/setup.ts',
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // They also import JSON without attributes and files without extensions, which only a bundler resolves.
    server: { deps: { inline: [/@actions\//] } },
  },
});
