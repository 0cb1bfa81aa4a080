// `npm run test:quick`: the parsers, and the way of a slot through the real handlers. It needs no build and no browser.
import { defineConfig } from 'vitest/config';
import full from '../vitest.config.ts';

export default defineConfig({
  ...full,
  test: {
    ...full.test,
    include: [
      'test/base/*.test.ts',
      'test/formats/cron/{cron,warnings}.test.ts',
      'test/formats/workflow/{parse,checks,expressions,jobs}.test.ts',
      'test/execution/runs/decide.test.ts',
      'test/scheduling/fires/{once,accounted}.test.ts',
      'test/server/api/{schedules,openapi}.test.ts',
      'test/system/compat/{stored,openapi,cli}.test.ts',
    ],
    globalSetup: [],
  },
});
