import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../../lib/base/clock.ts';
import { readSettings } from '../../../lib/platform/settings.ts';
import { TRANSFER_TIME } from '../../../lib/execution/caches/cache.ts';
import { chooseEvictions, MAX_CACHES } from '../../../lib/execution/caches/rules.ts';
import { belfry } from '../../apps/cli/support.ts';
import { CACHES, useCaches } from './support.ts';

const world = useCaches({ BELFRY_CACHE_LIMIT: '100B' });
const bytes = (count) => 'x'.repeat(count);
const items = async () => [
  ...(await world.context.table.query({ partition: 'caches#1' })),
  ...(await world.context.table.query({ partition: 'cache-files#1' })),
];

test('the least recently used caches make room, and a download that has begun can finish', async () => {
  const job = await world.job();
  for (const key of ['a', 'b', 'c']) await job.save(key, bytes(30));
  const { id } = (await world.ok('GET', `${CACHES}?prefix=b`))[0];
  world.time += 1000;
  await job.lookUp('a');
  await job.save('d', bytes(40));
  expect(await world.keys()).toEqual(['d', 'c', 'a']);

  const [url] = (await job.call('downloadUrls', { id, first: 0 })).body.urls;
  expect(await (await fetch(url)).text()).toBe(bytes(30));
  await world.sweepAfter(TRANSFER_TIME);
  expect(await world.objects()).toHaveLength(3);
  expect((await fetch(url)).status).toBe(404);
});

test('a cache that cannot fit is refused, and evicts nothing', async () => {
  const job = await world.job();
  await job.save('kept', bytes(10));
  expect(await job.save('huge', bytes(101))).toMatchObject({
    status: 400,
    message: expect.stringMatching(/101 B.*100 B.*BELFRY_CACHE_LIMIT/),
  });
  expect((await job.reserve('huge', 10 * 1024 ** 3 + 1)).message).toContain('at most 10 GiB');
  await job.reserve('under way', 60);
  expect((await job.save('next', bytes(50))).message).toContain('other uploads are under way');
  expect(await world.keys()).toEqual(['kept']);
  expect((await job.save('next', bytes(30))).status).toBe(204);
});

test("a fork evicts only forks' caches, and cannot hold room against the repo's own", async () => {
  const [main, fork] = [await world.job(), await world.pullJob({ fromFork: true })];
  await main.save('own', bytes(50));
  await fork.save('old', bytes(40));
  await fork.save('new', bytes(40));
  expect((await fork.save('large', bytes(60))).message).toContain('only the caches of forks');
  expect(await world.keys()).toEqual(['new', 'own']);

  await fork.reserve('unfinished', 50);
  expect((await main.save('all', bytes(100))).status).toBe(204);
});

test('the number of caches is limited too', () => {
  const cache = (usedAt) => ({ size: 1, usedAt, savedAt: 0, createdAt: 0, expiresAt: 1e9 });
  const others = Array.from({ length: MAX_CACHES }, (_, index) => cache(MAX_CACHES - index));
  expect(chooseEvictions(cache(0), others, readSettings({}), 0)).toEqual([cache(1)]);
});

test('a cache expires when it has not been used, and at the end of the retention period in any case', async () => {
  world.configure({ BELFRY_RETENTION: '10d' });
  let job = await world.job();
  await job.save('used');
  await job.save('idle');
  await job.finish();
  await world.sweepAfter(6 * DAY);
  job = await world.job();
  await job.lookUp('used');
  await job.finish();

  world.time += DAY;
  job = await world.job();
  expect([await job.restore('idle'), await job.restore('used')]).toEqual([undefined, 'used']);
  await job.finish();
  await world.sweepAfter(0);
  expect(await world.objects()).toHaveLength(1);
  await world.sweepAfter(3 * DAY);
  expect([await world.objects(), await items()]).toEqual([[], []]);
});

test('a silent upload loses its key and its parts, and cannot disturb the next', async () => {
  const [silent, next] = [await world.job(), await world.job()];
  const request = { key: 'key', version: 'v', size: 3, nonce: 'n' };
  const { id } = (await silent.call('begin', request)).body;
  expect((await silent.call('begin', request)).body).toEqual({ id });
  world.time += TRANSFER_TIME - MINUTE;
  const [url] = (await silent.call('uploadUrls', { id, first: 0 })).body.urls;
  await fetch(url, { method: 'PUT', body: 'old' });
  world.time += TRANSFER_TIME - MINUTE;
  expect((await next.save('key', 'new')).message).toContain('another job is saving');

  world.time += MINUTE;
  expect((await next.save('key', 'new')).status).toBe(204);
  expect((await silent.call('finish', { id })).status).toBe(409);
  await world.sweepAfter(0);
  expect(await world.objects()).toHaveLength(1);
  expect(await (await world.job()).restore('key')).toBe('new');
});

test.each(['DeleteItem', 'DeleteObjects'])('a clean-up that dies after %s is finished later', async (command) => {
  const job = await world.job();
  await job.save('key');
  await job.finish();
  world.crashOnce((call) => call.by === 'eventWorker' && call.command === command, 'after');
  await world.sweepAfter(7 * DAY);
  await world.sweepAfter(MINUTE);
  expect([await world.objects(), await items()]).toEqual([[], []]);
});

test('removing a repo removes its caches', async () => {
  await (await world.job()).save('key');
  await world.sweepAfter(TRANSFER_TIME);
  expect(await items()).toHaveLength(2);
  await world.ok('DELETE', '/api/v1/repos/acme/app');
  await world.sweepAfter(TRANSFER_TIME);
  expect([await world.objects(), await items()]).toEqual([[], []]);
});

test('a limit of 0 turns caches off', async () => {
  const job = await world.job();
  await job.save('key');
  world.configure({ BELFRY_CACHE_LIMIT: '0' });
  expect(await job.restore('key')).toBeUndefined();
  expect((await job.save('other')).message).toContain('caches are turned off');
});

test('the limit is a size with a unit', () => {
  const read = (text) => readSettings({ BELFRY_CACHE_LIMIT: text }).cacheLimit;
  expect(['500MB', ' 1.5 gib ', '2k', '1TB'].map(read)).toEqual([500 * 2 ** 20, 1.5 * 2 ** 30, 2048, 2 ** 40]);
  for (const text of ['10', '-1GB', 'GB', '1PB', '']) expect(() => read(text)).toThrow('expected a size');
});

test('the CLI lists caches and removes them, which frees their keys', async () => {
  const io = { env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_REPO: 'acme/app' }, fetch: world.fetch };
  const [main, topic] = [await world.job(), await world.job('topic')];
  for (const key of ['npm-1', 'npm-2', 'pip-1']) await main.save(key);
  await topic.save('npm-3');

  expect((await belfry('get caches --ref topic', io)).stdout).toMatch(
    /^ID +KEY.*\n\d+ +npm-3 +refs\/heads\/topic +5 B .*\n$/,
  );
  const listed = JSON.parse((await belfry('get caches --per-page 1 --prefix npm- --json', io)).stdout);
  expect(listed.map(({ key }) => key)).toEqual(['npm-3', 'npm-2', 'npm-1']);
  expect(listed[0]).toMatchObject({ from_fork: false, expires_at: listed[0].last_used_at + (7 * DAY) / 1000 });

  for (const line of ['remove caches', ['remove', 'caches', '--ref', 'main', '--prefix', ''], 'remove cache --id 7']) {
    expect((await belfry(line, io)).code).not.toBe(0);
  }
  expect((await world.api('DELETE', `${CACHES}?prefix=`)).status).toBe(400);
  expect((await belfry('remove caches --prefix npm- --ref main', io)).stdout).toBe('2 caches deleted\n');
  await belfry(`remove cache --id ${listed[0].id}`, io);
  expect(await world.keys()).toEqual(['pip-1']);

  await main.save('npm-1', 'anew');
  expect(await main.restore('npm-1')).toBe('anew');
  await belfry('remove caches --all', io);
  expect(await world.keys()).toEqual([]);
});
