import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { PART_BYTES } from '../../../lib/formats/protocol/artifacts.ts';
import { URLS_PER_GRANT } from '../../../lib/formats/protocol/caches.ts';
import { useCaches } from './support.ts';

const world = useCaches();

test('chunks of any size and order become parts, through faults of the bucket, and no function sees them', async () => {
  const job = await world.job();
  const content = randomBytes(PART_BYTES + 1000);
  const failed = new Set();
  world.onBucket = async (url, { method = 'GET' }, proceed) => {
    const request = method + new URL(url).pathname;
    if (failed.has(request)) return proceed();
    failed.add(request);
    if (request.endsWith('0')) return new Response('', { status: 503 });
    await (await proceed()).arrayBuffer();
    throw new TypeError('the reply was lost');
  };
  const { cacheId } = await job.reserve('key', content.length);
  const cut = 3_000_001;
  await Promise.all([job.send(cacheId, cut, content.subarray(cut)), job.send(cacheId, 0, content.subarray(0, cut))]);
  await job.send(cacheId, 0, content.subarray(0, cut));
  expect(await job.commit(cacheId, content.length)).toEqual({ status: 204 });

  expect(Buffer.from(await (await job.download('key')).arrayBuffer()).equals(content)).toBe(true);
  expect(failed.size).toBe(4);
  expect(world.calls.filter(({ input }) => input.Key?.startsWith?.('caches/') && input.Body)).toEqual([]);
  await job.close();
  expect(readdirSync(job.folder)).toEqual([]);
});

test('links are granted a few at a time', async () => {
  const job = await world.job();
  const size = URLS_PER_GRANT * PART_BYTES + 1;
  const { id } = (await job.call('begin', { key: 'key', version: 'v', size, nonce: 'n' })).body;
  expect((await job.call('uploadUrls', { id, first: 0 })).body.urls).toHaveLength(URLS_PER_GRANT);
  expect((await job.call('uploadUrls', { id, first: URLS_PER_GRANT })).body.urls).toEqual([
    expect.stringContaining(`/${id}/00016?`),
  ]);
});

test('an old action that declares no size can save', async () => {
  const job = await world.job();
  const { cacheId } = await job.reserve('key', undefined);
  await job.send(cacheId, 0, 'content');
  await job.commit(cacheId, 7);
  expect(await job.restore('key')).toBe('content');
});

test('an archive with a gap or of another size is refused, and its key is free again', async () => {
  const job = await world.job();
  const { cacheId } = await job.reserve('key', 6);
  expect((await job.send(cacheId, 4, 'abc')).message).toContain("past the cache's 6 bytes");
  const patch = (range) => job.request('PATCH', `caches/${cacheId}`, Buffer.from('abc'), { 'content-range': range });
  expect((await patch('bytes 0-1/*')).message).toContain('has 3 bytes, and its range has 2');
  expect((await patch('0-2')).message).toContain('needs a Content-Range');
  await job.send(cacheId, 3, 'def');
  expect((await job.commit(cacheId, 6)).status).toBe(400);
  expect(job.lines.at(-1)).toBe('Cache: the chunks that were sent do not make up 6 bytes');

  const second = (await job.reserve('key', 6)).cacheId;
  await job.send(second, 0, 'abc');
  expect((await job.commit(second, 3)).message).toContain('not the declared 6');
  expect(await job.save('key')).toEqual({ status: 204 });
});

test('a part that the bucket has lost fails the download before any byte is sent', async () => {
  const job = await world.job();
  await job.save('key');
  await world.context.bucket.delete(await world.objects());
  expect((await job.download('key')).status).toBe(400);
  expect(job.lines).toEqual(['Cache: the bucket refused a part of the cache (HTTP 404)']);
});

test("an endpoint takes only its own job's credential, and the job's end frees its unfinished keys", async () => {
  const [job, other] = [await world.job(), await world.job()];
  const authorization = `Bearer ${other.env.ACTIONS_RUNTIME_TOKEN}`;
  expect((await job.request('GET', 'cache?keys=key&version=v', undefined, { authorization })).status).toBe(401);
  expect((await job.request('GET', 'archives/1')).status).toBe(404);
  expect((await job.request('POST', 'caches', Buffer.from('{'))).message).toBe('the body is not valid JSON');

  await job.reserve('key', 5);
  expect((await other.save('key')).status).toBe(409);
  await job.close();
  expect((await other.save('key')).status).toBe(204);
});

test('an action that waits for a long transfer hears from the endpoint each minute', async () => {
  const job = await world.job();
  await job.save('key');
  const { archiveLocation } = await job.lookUp('key');
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const heard = Promise.withResolvers();
  world.onBucket = async (_url, _init, proceed) => {
    vi.advanceTimersByTime(MINUTE);
    await heard.promise;
    return proceed();
  };
  const response = await new Promise((resolve) =>
    request(archiveLocation, resolve).on('information', heard.resolve).end(),
  );
  expect((await heard.promise).statusCode).toBe(102);
  expect((await response.toArray()).join('')).toBe('key');
});
