import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';

const start = (...args) => spawn(process.execPath, ['--no-warnings', 'lib/apps/cli/main.ts', ...args]);

async function ending(child) {
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  return { code, stderr };
}

test('bad input ends the process with 1 and one line', async () => {
  expect(await ending(start('next', '61 * * * *'))).toEqual({
    code: 1,
    stderr: expect.stringMatching(/^error: .*\n$/),
  });
});

test('a reader that leaves early causes no complaint', async () => {
  const child = start('next', '@hourly');
  child.stdout.destroy();
  expect(await ending(child)).toEqual({ code: 0, stderr: '' });
});
