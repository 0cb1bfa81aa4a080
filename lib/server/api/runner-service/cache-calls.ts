/** The JSON routes with which `belfry runner` restores and saves a job's caches. They carry no cache's bytes. */
import { toSeconds } from '../../../base/clock.ts';
import {
  beginRequest,
  CACHE_PATHS,
  cacheTicket,
  findRequest,
  urlsRequest,
  type FoundCache,
} from '../../../formats/protocol/caches.ts';
import { findCache, grantDownload } from '../../../execution/caches/restore.ts';
import { abandonSave, beginSave, finishSave, grantUpload } from '../../../execution/caches/save.ts';
import { readBody } from '../input/read.ts';
import type { JobCall } from './job-calls.ts';

export const CACHE_CALLS: Record<string, JobCall> = {
  async [`POST ${CACHE_PATHS.find}`](context, job, { body }): Promise<{ cache: FoundCache | null }> {
    const cache = await findCache(context, job, readBody(findRequest, body));
    if (!cache) return { cache: null };
    const { id, key, ref, size, savedAt = 0 } = cache;
    return { cache: { id, key, ref, size, created_at: toSeconds(savedAt) } };
  },

  async [`POST ${CACHE_PATHS.downloadUrls}`](context, job, { body }) {
    return { urls: await grantDownload(context, job, readBody(urlsRequest, body)) };
  },

  async [`POST ${CACHE_PATHS.begin}`](context, job, { body }) {
    return { id: await beginSave(context, job, readBody(beginRequest, body)) };
  },

  async [`POST ${CACHE_PATHS.uploadUrls}`](context, job, { body }) {
    return { urls: await grantUpload(context, job, readBody(urlsRequest, body)) };
  },

  async [`POST ${CACHE_PATHS.finish}`](context, job, { body }) {
    const { id } = readBody(cacheTicket, body);
    await finishSave(context, job, id);
    return { id };
  },

  async [`POST ${CACHE_PATHS.abandon}`](context, job, { body }) {
    const { id } = readBody(cacheTicket, body);
    await abandonSave(context, job, id);
    return { id };
  },
};
