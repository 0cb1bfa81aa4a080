/**
 * A job that may not hold a git credential gets its commit as an archive. The archive is copied from the git host to
 * the bucket once, by the event worker, which has more time than a request.
 */
import { MINUTE, SECOND } from '../../base/clock.ts';
import { NotFound, TooLarge, Unavailable, UserError } from '../../base/errors.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields } from '../../platform/indexes.ts';
import { repoKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';

interface Archive extends Key {
  state: 'copying' | 'ready' | 'refused';
  reason?: string;
  /** When this state lapses. The next job that asks after that starts a new copy. */
  until: number;
  expiresAt: number;
}

/** Not a failure: the runner should ask again in a moment. */
export class StillCopying extends Unavailable {}

const MAX_MIB = 512;
/** Shorter than the event worker's timeout, so that the worker can still record why a slow copy was given up. */
const COPY_TIME = 100 * SECOND;
const LEASE = 3 * MINUTE;
const REFUSAL_TIME = MINUTE;
const LINK_TIME = 5 * MINUTE;
const ADVICE = 'give the repo a clone token, so that jobs fetch it with git';

/** Returns a link to the archive. Until there is one, starts the copy if need be and throws `StillCopying`. */
export async function archiveUrl(context: Context, { id: repoId }: Repo, commit: string): Promise<string> {
  const { table, bucket, queues, clock } = context;
  const now = clock.now();
  const key = archiveKey(repoId, commit);
  const known = await table.get<Archive>(key);
  if (!known || known.until <= now) {
    const claim: Archive = { ...key, state: 'copying', until: now + LEASE, ...expiryFields(context) };
    const claimed = await table.put(claim, { if: 'attribute_not_exists(#pk) OR #until <= :now', values: { now } });
    if (claimed) await queues.send('events', { kind: 'archive', repoId, commit });
  } else if (known.state === 'ready') {
    return bucket.downloadUrl(objectKey(repoId, commit), `${commit}.tar.gz`, LINK_TIME);
  } else if (known.state === 'refused') {
    throw new UserError(`the commit's archive cannot be had: ${known.reason}`);
  }
  throw new StillCopying("the commit's archive is being copied from its host");
}

export async function copyArchive(context: Context, { repoId, commit }: MessageOf<'archive'>): Promise<void> {
  const { table, bucket, clock, settings } = context;
  const key = archiveKey(repoId, commit);
  const [archive, repo] = await table.getMany<[Archive, Repo]>([key, repoKey(repoId)]);
  if (archive?.state !== 'copying' || !repo) return;
  try {
    const signal = AbortSignal.timeout(COPY_TIME);
    const { api } = await loadHost(context, repo);
    if (!api) throw new NotFound('its host serves no archives');
    await bucket.putStream(objectKey(repoId, commit), withinLimits(await api.archive(repo, commit), signal));
    await table.tryUpdate<Archive>(key, { set: { state: 'ready', until: clock.now() + settings.retention } });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const set = { state: 'refused', reason: error.message, until: clock.now() + REFUSAL_TIME } as const;
    await table.tryUpdate<Archive>(key, { set, if: '#state = :copying', values: { copying: 'copying' } });
  }
}

async function* withinLimits(source: ReadableStream<Uint8Array>, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  try {
    for await (const chunk of source.pipeThrough(new TransformStream<Uint8Array, Uint8Array>(), { signal })) {
      bytes += chunk.length;
      if (bytes > MAX_MIB * 2 ** 20) throw new TooLarge(`it is larger than ${MAX_MIB} MiB; ${ADVICE}`);
      yield chunk;
    }
  } catch (error) {
    throw signal.aborted ? new TooLarge(`copying it takes over ${COPY_TIME / SECOND} seconds; ${ADVICE}`) : error;
  }
}

function archiveKey(repoId: number, commit: string): Key {
  return { pk: `archive#${repoId}#${commit}`, sk: 'archive' };
}

function objectKey(repoId: number, commit: string): string {
  return `archives/${repoId}/${commit}.tar.gz`;
}
