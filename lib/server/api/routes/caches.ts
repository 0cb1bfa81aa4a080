import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import { InvalidInput, NotFound } from '../../../base/errors.ts';
import { sortableNumber } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { readCaches, type Cache } from '../../../execution/caches/cache.ts';
import { removeCaches } from '../../../execution/caches/remove.ts';
import { endOf, isRestorable } from '../../../execution/caches/rules.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute } from '../router.ts';

const cacheShape = z.object({
  id: z.number(),
  key: z.string(),
  version: z.string().describe("The action's hash of the cached paths and the compression"),
  ref: z.string().describe('The full ref of the run that saved it'),
  from_fork: z.boolean(),
  size: z.number().describe('In bytes, compressed'),
  run_id: z.number(),
  created_at: z.number(),
  last_used_at: z.number(),
  expires_at: z.number().describe('When it is removed, unless a job uses it before'),
});
export type CacheJson = z.infer<typeof cacheShape>;

const filter = z.object({
  prefix: z.string().max(512).optional().describe('Only the caches whose key starts with this'),
  ref: z.string().trim().max(1000).optional().describe('Only the caches of this branch, or of this full ref'),
});

function matches(cache: Cache, { prefix = '', ref }: z.infer<typeof filter>): boolean {
  const fullRef = ref?.startsWith('refs/') ? ref : `refs/heads/${ref}`;
  return cache.key.startsWith(prefix) && (ref === undefined || cache.ref === fullRef);
}

/** The id tells apart the caches that were saved in one millisecond. */
function position({ savedAt = 0, id }: Cache): string {
  return `${sortableNumber(savedAt)}-${id}`;
}

function present({ settings }: Context, cache: Cache): CacheJson {
  const { id, key, version, ref, untrusted = false, size, runId, savedAt = 0, usedAt } = cache;
  return {
    id,
    key,
    version,
    ref,
    from_fork: untrusted,
    size,
    run_id: runId,
    created_at: toSeconds(savedAt),
    last_used_at: toSeconds(usedAt),
    expires_at: toSeconds(endOf(cache, settings)),
  };
}

export const CACHE_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}/caches',
    summary: "Lists a repo's caches, newest first",
    query: pageQuery.extend({
      ...filter.shape,
      before: z.string().max(40).optional().describe('Set by the next link'),
    }),
    reply: z.array(cacheShape),
    async handle(call) {
      const { context, repo, query } = call;
      const page = await readPage<Cache, string>(call, {
        async *read(before) {
          const caches = await readCaches(context, repo.id);
          yield caches
            .filter((cache) => before === undefined || position(cache) < before)
            .sort((one, other) => (position(one) < position(other) ? 1 : -1));
        },
        orderOf: position,
        keep: (cache) => isRestorable(cache, context.settings, context.clock.now()) && matches(cache, query),
      });
      return page.map((cache) => present(context, cache));
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/repos/{org}/{repo}/caches',
    summary: "Removes a repo's caches by prefix or ref, or all of them, with the uploads that are under way",
    query: filter.extend({ all: z.stringbool().optional().describe('Required if there is no other filter') }),
    reply: z.string(),
    async handle({ context, repo, query }) {
      if (!query.all && query.prefix === undefined && query.ref === undefined) {
        throw new InvalidInput('say which caches to remove, with prefix, ref or all=true');
      }
      const caches = (await readCaches(context, repo.id)).filter((cache) => matches(cache, query));
      await removeCaches(context, caches);
      return `${caches.length} ${caches.length === 1 ? 'cache' : 'caches'} deleted`;
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/repos/{org}/{repo}/caches/{id}',
    summary: 'Removes a cache, so that its key can be saved again',
    reply: z.string(),
    async handle({ context, repo, params }) {
      const cache = (await readCaches(context, repo.id)).find(({ id }) => String(id) === params.id);
      if (!cache) throw new NotFound(`the repo has no cache with the id ${params.id}`);
      await removeCaches(context, [cache]);
      return `cache ${cache.id} deleted`;
    },
  }),
];
