import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { adminApi } from '../../../lib/apps/local/admin-api.ts';
import { serve } from '../../../lib/apps/local/serve.ts';

function folder() {
  const dir = mkdtempSync(join(tmpdir(), 'belfry-serve-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return join(dir, 'data');
}

async function start(options) {
  const lines = [];
  const server = await serve({ port: 0, runner: false, env: {}, print: (line) => lines.push(line), ...options });
  onTestFinished(server.stop);
  return { ...server, output: () => lines.join('\n'), api: adminApi(server.url, server.adminToken) };
}

test('a second start finds the same token, example and runner', async () => {
  const options = { dataDir: folder(), example: true, runner: true };
  const first = await start(options);
  expect(first.output()).toContain(`export BELFRY_URL=${first.url}\n  export BELFRY_TOKEN=${first.adminToken}`);
  expect(first.output()).toContain('build is due at');
  await first.stop();

  const second = await start({ ...options, port: Number(new URL(first.url).port) });
  expect(second.adminToken).toBe(first.adminToken);
  expect(await second.api('GET', '/schedules/example/hello')).toMatchObject([{ name: 'every-minute' }]);
  expect(await second.api('GET', '/runners')).toMatchObject([{ name: 'built-in' }]);
});

test('a given admin token works, and is not printed', async () => {
  const server = await start({ dataDir: folder(), env: { BELFRY_ADMIN_TOKEN: ' my-own-token\n' } });
  expect(await adminApi(server.url, 'my-own-token')('GET', '/repos')).toEqual([]);
  expect(server.output()).not.toContain('my-own-token');
});

test('a folder or a port in use is refused, and the refused start holds on to nothing', async () => {
  const [dataDir, other] = [folder(), folder()];
  const first = await start({ dataDir });
  const port = Number(new URL(first.url).port);
  await expect(start({ dataDir })).rejects.toThrow(`another Belfry server is using ${dataDir}`);
  await expect(start({ dataDir: other, port })).rejects.toThrow(`port ${port} is in use`);
  expect(await (await start({ dataDir: other })).api('GET', '/repos')).toEqual([]);
  expect(await first.api('GET', '/repos')).toEqual([]);
});

test('bad settings are refused before anything is written', async () => {
  const dataDir = folder();
  await expect(start({ dataDir, env: { BELFRY_RETENTION: 'long' } })).rejects.toThrow('BELFRY_RETENTION');
  await expect(start({ dataDir, env: { BELFRY_ADMIN_TOKEN: 'two words' } })).rejects.toThrow('BELFRY_ADMIN_TOKEN');
  expect(existsSync(dataDir)).toBe(false);
  writeFileSync(dataDir, '');
  await expect(start({ dataDir })).rejects.toThrow('must be a writable folder');
});
