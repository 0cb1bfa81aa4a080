import { randomUUID } from 'node:crypto';
import { afterEach, beforeEach, vi } from 'vitest';
import { CACHE_PATHS } from '../../../lib/formats/protocol/caches.ts';
import { Masker } from '../../../lib/formats/protocol/masker.ts';
import { jobTokenOf } from '../../../lib/formats/protocol/task-tokens.ts';
import { CacheEndpoint } from '../../../lib/apps/runner/cache/endpoint.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { tempFolder } from '../checkout/support.ts';

export const JOBS = 'jobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';
export const FILES = { [WORKFLOW]: `name: Build\non: [workflow_dispatch, pull_request]\n${JOBS}` };
export const CACHES = '/api/v1/repos/acme/app/caches';
const realFetch = fetch;

/** A world with the repo `acme/app`, whose jobs talk to their runner's endpoint as `@actions/cache` does. */
export function useCaches(env = {}) {
  const world = useWorld({ BELFRY_BUILD_LIMIT: '100', ...env });

  beforeEach(async () => {
    /** Set it to `(url, init, proceed) => …` to inject faults between the runner and the bucket. */
    world.onBucket = (_url, _init, proceed) => proceed();
    vi.stubGlobal('fetch', (url, init) =>
      new URL(url).origin === world.url
        ? world.fetch(url, init)
        : world.onBucket(url, init, () => realFetch(url, init)),
    );
    await world.addRepo('acme/app', FILES);
    await world.ok('PATCH', '/api/v1/repos/acme/app', { run_workflows: true, fork_pull_requests: true });
  });
  const jobs = [];
  afterEach(async () => {
    // Closing calls the server, so it must come while `fetch` still leads to the world.
    await Promise.all(jobs.splice(0).map((job) => job.close()));
    vi.unstubAllGlobals();
  });

  async function takeJob() {
    await world.settle();
    const runner = await world.runner();
    const task = await runner.fetch();
    const job = await connect(world, jobTokenOf(task.context));
    jobs.push(job);
    return { ...job, task, finish: () => runner.finish(task) };
  }

  return Object.assign(world, {
    takeJob,

    /** `ref` is a branch, which is made if need be, or an existing full ref. */
    async job(ref = 'main', repo = 'acme/app') {
      if (!ref.startsWith('refs/')) world.host.push(repo, FILES, ref);
      await world.startRun({ ref }, repo);
      return takeJob();
    },

    async pullJob({ number = 1, headBranch = 'topic', baseBranch = 'main', fromFork = false }) {
      const commit = world.host.push('acme/app', FILES, `commits-of-pull-${number}`);
      const pull = { number, ref: `refs/pull/${number}/head`, commit, headBranch, baseBranch, fromFork };
      const repo = { externalId: '1', path: 'acme/app' };
      const event = { kind: 'pull_request', action: 'opened', actor: 'sam', payload: {}, repo, ...pull };
      const { id: repoId } = await world.ok('GET', '/api/v1/repos/acme/app');
      const message = { kind: 'host-event', repoId, digest: randomUUID(), serverUrl: world.url };
      await world.context.queues.send('events', { ...message, event: { json: JSON.stringify(event) } });
      return takeJob();
    },

    keys: async (query = '') => (await world.ok('GET', `${CACHES}?per_page=100&${query}`)).map(({ key }) => key),
    objects: async () => (await world.context.bucket.list('caches/')).map(({ key }) => key),

    /** Jumps ahead, and lets one sweep do its work. */
    async sweepAfter(milliseconds) {
      world.time += milliseconds;
      await world.tick();
      await world.settle();
    },
  });
}

async function connect(world, token) {
  const lines = [];
  const log = { write: (line) => lines.push(line), masker: new Masker() };
  const folder = tempFolder();
  const endpoint = new CacheEndpoint({ server: { serverUrl: world.url, token }, folder, log });
  const env = await endpoint.variables();
  let closed;
  const close = () => (closed ??= endpoint.close());

  async function request(method, path, body, headers = {}) {
    const reply = await realFetch(`${env.ACTIONS_CACHE_URL}_apis/artifactcache/${path}`, {
      method,
      headers: { authorization: `Bearer ${env.ACTIONS_RUNTIME_TOKEN}`, ...headers },
      body: body === undefined || Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
    return { status: reply.status, ...(reply.status !== 204 && (await reply.json())) };
  }

  const job = {
    env,
    folder,
    lines,
    close,
    request,
    /** Calls the runner service directly, with the job's token. */
    call: (name, body) => world.api('POST', CACHE_PATHS[name], body, token),
    reserve: (key, cacheSize, version = 'v') => request('POST', 'caches', { key, version, cacheSize }),
    send: (id, start, chunk) =>
      request('PATCH', `caches/${id}`, Buffer.from(chunk), {
        'content-range': `bytes ${start}-${start + chunk.length - 1}/*`,
      }),
    commit: (id, size) => request('POST', `caches/${id}`, { size }),
    lookUp: (keys, version = 'v') => request('GET', `cache?keys=${encodeURIComponent(keys)}&version=${version}`),

    /** Answers with the first refusal, or with the commit's 204. A second passes, so that saves have an order. */
    async save(key, content = key, version = 'v') {
      world.time += 1000;
      const bytes = Buffer.from(content);
      const reserved = await job.reserve(key, bytes.length, version);
      if (!reserved.cacheId) return reserved;
      await job.send(reserved.cacheId, 0, bytes);
      return job.commit(reserved.cacheId, bytes.length);
    },

    async download(keys, version) {
      const { archiveLocation } = await job.lookUp(keys, version);
      return archiveLocation && realFetch(archiveLocation);
    },
    /** `keys` are separated by commas. Answers with the content, or undefined for a miss. */
    restore: async (keys, version) => (await job.download(keys, version))?.text(),
  };
  return job;
}
