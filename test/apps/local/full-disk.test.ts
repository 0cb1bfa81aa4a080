import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, rmSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serve } from '../../../lib/apps/local/serve.ts';

vi.mock('node:fs', async (original) => ({ ...(await original()), statfsSync: vi.fn() }));

/** A data folder on a disk that is full for as long as `filler` exists in it. */
function filledBy(filler) {
  const dataDir = mkdtempSync(join(tmpdir(), 'belfry-full-'));
  onTestFinished(() => rmSync(dataDir, { recursive: true }));
  mkdirSync(join(dataDir, filler), { recursive: true });
  statfsSync.mockImplementation(() => {
    const free = existsSync(join(dataDir, filler)) ? 0 : 1000;
    return { bsize: 4096, blocks: 1000, bfree: free, bavail: free, files: 0, ffree: 0 };
  });
  return dataDir;
}

const start = (dataDir) => serve({ port: 0, dataDir, runner: false, env: {}, print: () => undefined });

it.each([
  // In a container, the new server has the process id of the one that died.
  ["a job's folder", `runner/jobs/${process.pid}-${randomUUID()}`],
  ['the tool cache', 'runner/tools/node'],
])('starts on a disk that %s has filled', async (_, filler) => {
  const dataDir = filledBy(filler);
  await (await start(dataDir)).stop();
  expect(existsSync(join(dataDir, filler))).toBe(false);
});

it('names the folder if its disk stays full, and opens no store', async () => {
  const dataDir = filledBy('not-ours');
  await expect(start(dataDir)).rejects.toThrow(`the disk that holds ${dataDir} is full`);
  expect([existsSync(join(dataDir, 'not-ours')), existsSync(join(dataDir, 'table'))]).toEqual([true, false]);
});
