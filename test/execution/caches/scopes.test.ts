import { expect, test } from 'vitest';
import { FILES, JOBS, useCaches } from './support.ts';

const world = useCaches();
const SAVED = { status: 204 };

test('each key is tried whole and then as a prefix, of which the newest match wins', async () => {
  const job = await world.job();
  for (const key of ['npm-a', 'npm-a-long', 'npm-b', 'pip-a']) await job.save(key);
  await job.save('npm-c', 'other paths', 'w');

  expect(await job.restore('npm-a')).toBe('npm-a');
  expect(await job.restore('npm-a-')).toBe('npm-a-long');
  expect(await job.restore('npm-z,npm-,pip-a')).toBe('npm-b');
  expect(await job.restore('npm-z,pip-,npm-a')).toBe('pip-a');
  expect(await job.restore('npm-c')).toBeUndefined();
  expect(await job.restore('npm-', 'w')).toBe('other paths');
  expect(await job.lookUp('npm-')).toMatchObject({ cacheKey: 'npm-b', scope: 'refs/heads/main' });
});

test("a run looks in its own ref, then in a pull request's base, then in the default branch, and nowhere else", async () => {
  const [main, release, topic] = [await world.job(), await world.job('release'), await world.job('topic')];
  const pull = await world.pullJob({ headBranch: 'topic', baseBranch: 'release' });
  await main.save('key', 'main');
  await topic.save('key', 'topic');
  expect([await release.restore('key'), await pull.restore('key')]).toEqual(['main', 'main']);

  // A prefix in a nearer ref beats the whole key in a farther one.
  await release.save('key-r', 'release');
  expect(await pull.restore('key')).toBe('release');
  await pull.save('key-p', 'pull');
  expect(await pull.restore('key')).toBe('pull');
  expect(await (await world.pullJob({ number: 2 })).restore('key')).toBe('main');
  expect(await main.restore('key-')).toBeUndefined();
});

test('a tag with the name of a branch has caches of its own', async () => {
  world.host.tag('acme/app', 'main', world.host.push('acme/app', FILES));
  const [tag, main] = [await world.job('refs/tags/main'), await world.job()];
  expect(await tag.save('key', 'tag')).toEqual(SAVED);
  expect(await main.restore('key')).toBeUndefined();
  await main.save('other', 'main');
  expect([await tag.restore('key'), await tag.restore('other')]).toEqual(['tag', 'main']);
});

test("a fork reads the base's caches, and saves only for its own pull request, whatever its request names", async () => {
  const main = await world.job();
  const fork = await world.pullJob({ headBranch: 'main', fromFork: true });
  await main.save('base');
  expect(await fork.restore('base')).toBe('base');
  expect(await fork.save('key', 'fork')).toEqual(SAVED);
  const named = { key: 'named', version: 'v', size: 1, nonce: 'n', ref: 'refs/heads/main', untrusted: false };
  expect((await fork.call('begin', named)).status).toBe(200);

  expect(await main.restore('key')).toBeUndefined();
  expect(await main.save('named')).toEqual(SAVED);
  expect(await (await world.pullJob({ fromFork: true })).restore('key')).toBe('fork');
  expect(await (await world.pullJob({ number: 2, fromFork: true })).restore('key')).toBeUndefined();
  // A trusted run of the same ref has secrets.
  expect(await (await world.pullJob({ fromFork: false })).restore('key')).toBeUndefined();
});

test.each([
  [true, { status: 403, message: expect.stringMatching(/^cache write denied: .*follows a fork's run/) }],
  [false, SAVED],
])('the runs that follow a pull request restore, and save unless it came from a fork: %s', async (fromFork, result) => {
  const follower = (name, after) => `name: ${name}\non:\n  workflow_run:\n    workflows: [${after}]\n${JOBS}`;
  world.host.push('acme/app', {
    '.belfry/workflows/second.yml': follower('Second', 'Build'),
    '.belfry/workflows/third.yml': follower('Third', 'Second'),
  });
  await world.ok('POST', '/api/v1/repos/acme/app/sync');
  await (await world.job()).save('base');
  let job = await world.pullJob({ fromFork });
  for (const name of ['Second', 'Third']) {
    await job.finish();
    job = await world.takeJob();
    expect(job.task.context).toMatchObject({ workflow: name, ref: 'refs/heads/main' });
    expect(await job.restore('base')).toBe('base');
    expect(await job.save(name)).toEqual(result);
  }
});

test("an id opens neither another repo's cache nor another branch's, nor another job's upload", async () => {
  await world.addRepo('acme/other', FILES);
  const [topic, sameRef] = [await world.job('topic'), await world.job('topic')];
  const [main, stranger] = [await world.job(), await world.job('topic', 'acme/other')];
  await topic.save('key');
  const { id } = (await topic.call('find', { keys: ['key'], version: 'v' })).body.cache;

  expect(await stranger.restore('key')).toBeUndefined();
  const statuses = (name, jobs) =>
    Promise.all(jobs.map(async (job) => (await job.call(name, { id, first: 0 })).status));
  expect(await statuses('downloadUrls', [sameRef, main, stranger])).toEqual([200, 404, 404]);
  for (const name of ['uploadUrls', 'finish', 'abandon']) {
    expect(await statuses(name, [sameRef, main, stranger])).toEqual([404, 404, 404]);
  }
  await topic.finish();
  expect(await statuses('downloadUrls', [topic])).toEqual([401]);
});

test('of the jobs that save one key at once, one wins, and its cache never changes', async () => {
  const jobs = [await world.job(), await world.job(), await world.job()];
  const results = await Promise.all(jobs.map((job, index) => job.save('key', `job ${index}`)));
  expect(results.map(({ status }) => status).sort()).toEqual([204, 409, 409]);
  const winner = results.findIndex(({ status }) => status === 204);

  expect(await jobs[winner].save('key', 'again')).toMatchObject({
    status: 409,
    message: expect.stringContaining('never changes'),
  });
  expect(await jobs[0].restore('key')).toBe(`job ${winner}`);
  expect(await world.objects()).toHaveLength(1);
});

test('a link for a part writes it once, at its size, and none is given after the commit', async () => {
  const job = await world.job();
  const { id } = (await job.call('begin', { key: 'key', version: 'v', size: 5, nonce: 'n' })).body;
  const [url] = (await job.call('uploadUrls', { id, first: 0 })).body.urls;
  // The emulator checks no signatures. S3 refuses a request that leaves out or changes a signed header.
  expect(new URL(url).searchParams.get('X-Amz-SignedHeaders')).toBe('content-length;host;if-none-match');
  expect(url).not.toMatch(/checksum/i);
  const put = (body) => fetch(url, { method: 'PUT', headers: { 'if-none-match': '*' }, body });

  expect((await job.call('finish', { id })).status).toBe(400);
  expect((await put('first')).status).toBe(200);
  expect(await job.restore('key')).toBeUndefined();
  expect((await job.call('finish', { id })).status).toBe(200);

  expect((await put('later')).status).toBe(412);
  expect((await job.call('uploadUrls', { id, first: 0 })).status).toBe(409);
  await job.call('abandon', { id });
  expect(await job.restore('key')).toBe('first');
});

test('a part of another size than was declared is not accepted', async () => {
  const job = await world.job();
  const { id } = (await job.call('begin', { key: 'key', version: 'v', size: 1, nonce: 'n' })).body;
  const [url] = (await job.call('uploadUrls', { id, first: 0 })).body.urls;
  await fetch(url, { method: 'PUT', body: 'too long' });
  expect((await job.call('finish', { id })).body.error).toContain('1 bytes that were declared');
  expect((await job.call('uploadUrls', { id, first: 1 })).body.error).toContain('has no part 1');
});

test("keys have GitHub's limits, and are otherwise any text", async () => {
  const job = await world.job();
  for (const key of ['界'.repeat(512), 'a b/#?&%+"<é>']) {
    expect(await job.save(key)).toEqual(SAVED);
    expect(await job.restore(key)).toBe(key);
  }
  expect((await job.save('k'.repeat(513))).message).toContain('at most 512 characters');
  expect((await job.save('a,b')).message).toContain('comma');
  expect((await job.lookUp([...'abcdefghijk'].join())).message).toContain('at most 10 keys');
  expect(await job.lookUp(Array(10).fill('語'.repeat(512)).join())).toEqual({ status: 204 });
});
