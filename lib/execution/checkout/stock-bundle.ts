/**
 * The bundle of built-in actions that stock runners fetch. A task names it by its hash, and it is served from the
 * bucket, so a job that began before an upgrade still gets the bundle that its task was written for.
 */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { DAY } from '../../base/clock.ts';
import { NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';

export interface Bundle {
  source: string;
}

/** Writing an object again restarts its life in the bucket. */
const REPUBLISH_AFTER = DAY / 2;

const published = new WeakMap<Context, { sha256: string; at: number }>();

/**
 * Makes sure that this version's bundle is in the bucket, and returns its hash, or undefined if it was not built. The
 * file is read only when a job needs it, so that it adds nothing to a cold start.
 */
export async function publishBundle(context: Context): Promise<string | undefined> {
  const { bucket, builtinsFile, clock, log } = context;
  const known = published.get(context);
  if (known && clock.now() - known.at < REPUBLISH_AFTER) return known.sha256;

  const source = await readFile(builtinsFile, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
    log.warn('the bundle of built-in actions is missing', { file: builtinsFile });
  });
  if (source === undefined) return undefined;
  const sha256 = createHash('sha256').update(source).digest('hex');
  await bucket.put(objectKey(sha256), JSON.stringify({ source } satisfies Bundle));
  published.set(context, { sha256, at: clock.now() });
  return sha256;
}

export function loadBundle({ bucket }: Context, sha256: string): Promise<Bundle> {
  return bucket.getJson<Bundle>(objectKey(sha256)).catch((cause: Error) => {
    // A role that may not list the bucket is denied a missing object.
    const isMissing = ['NoSuchKey', 'AccessDenied'].includes(cause.name);
    throw isMissing ? new NotFound('there are no built-in actions with this hash; rerun the job', { cause }) : cause;
  });
}

function objectKey(sha256: string): string {
  return `builtins/${sha256}.json`;
}
