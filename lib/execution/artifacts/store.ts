/** A run's artifacts. Runners upload and download them through signed links, and the table records each by name. */
import pMap from 'p-map';
import { DAY, HOUR, MINUTE, SECOND, toIso } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { Conflict, InvalidInput, NotFound } from '../../base/errors.ts';
import {
  PART_BYTES,
  type DeleteRequest,
  type FinishRequest,
  type UploadGrant,
  type UploadRequest,
} from '../../formats/protocol/artifacts.ts';
import type { Key, TableExpression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import type { Job } from '../runs/job.ts';

export interface Artifact extends Key {
  /** Unique in its run, and higher for a later upload. */
  id: number;
  name: string;
  size: number;
  sha256: string;
  objectKey: string;
  jobId: string;
  attempt: number;
  createdAt: number;
  /** From `retention-days`. The item stays longer, so that a later download can be told what happened. */
  keptUntil?: number;
  /** For the result of a merge, the pattern that chose its parts. */
  mergeOf?: string;
  /**
   * The name of the merge that has deleted it. Only that merge can still read it. Without this, a rerun would replace
   * the whole result with one made from the few parts that were uploaded again.
   */
  mergedInto?: string;
  expiresAt: number;
}

/** Starts the sort key of everything that is kept here, in the run's partition. */
const ARTIFACT_PREFIX = 'artifact#';
const NAMED = `${ARTIFACT_PREFIX}named#`;

/** Per run. Uploads are counted as they begin, so that unfinished and replaced ones cannot fill the bucket either. */
export const MAX_UPLOADS = 5000;
const UPLOAD_TIME = HOUR;
const DOWNLOAD_TIME = 15 * MINUTE;
const PARALLEL_WRITES = 10;

export function findArtifact({ table }: Context, runId: number, name: string): Promise<Artifact | undefined> {
  return table.get<Artifact>(artifactKey(runId, name));
}

export function expiryOf({ keptUntil, expiresAt }: Artifact): number {
  return keptUntil ?? expiresAt * SECOND;
}

/** Says why an artifact can no longer be downloaded, in words that follow its name. */
export function whyGone(artifact: Artifact, now: number): string | undefined {
  if (now >= expiryOf(artifact)) {
    const cause = artifact.keptUntil === undefined ? 'with its run' : 'as its retention-days asked';
    return `expired at ${toIso(expiryOf(artifact))}, ${cause}`;
  }
  return artifact.mergedInto === undefined ? undefined : `was merged into "${artifact.mergedInto}" and deleted`;
}

/** Newest first, with those that are gone. */
export async function listRunArtifacts({ table }: Context, runId: number): Promise<Artifact[]> {
  const query = { partition: runKey(runId).pk, range: 'begins_with(#sk, :prefix)', values: { prefix: NAMED } };
  return (await table.query<Artifact>(query)).sort((one, other) => other.id - one.id);
}

export function downloadUrl({ bucket }: Context, { objectKey, name }: Artifact): Promise<string> {
  return bucket.downloadUrl(objectKey, `${name}.tar.gz`, DOWNLOAD_TIME);
}

export async function beginUpload(context: Context, job: Job, wanted: UploadRequest): Promise<UploadGrant> {
  const { table, bucket } = context;
  // This early check only spares a useless transfer. The write in `finishUpload` is what settles a race.
  const existing = wanted.overwrite ? undefined : await findArtifact(context, job.runId, wanted.name);
  if (existing && !mayReplace(existing, job, wanted)) throw nameTaken(wanted);

  const counter = await table.update<Key & { last: number; expiresAt: number }>(
    { pk: runKey(job.runId).pk, sk: `${ARTIFACT_PREFIX}uploads` },
    {
      add: { last: 1 },
      set: expiryFields(context),
      upsert: true,
      if: 'attribute_not_exists(#last) OR #last < :most',
      values: { most: MAX_UPLOADS },
    },
  );
  if (!counter) throw new InvalidInput(`a run uploads at most ${MAX_UPLOADS} artifacts, reruns included`);

  const upload = await bucket.beginUpload(uploadKey(job, counter.last, wanted.size));
  const urls = partSizes(wanted.size).map((bytes, index) => bucket.partUrl(upload, index + 1, bytes, UPLOAD_TIME));
  return { number: counter.last, upload_id: upload.uploadId, part_bytes: PART_BYTES, urls: await Promise.all(urls) };
}

/** Makes an upload visible. Each has an object of its own, so replacing an artifact never disturbs a download. */
export async function finishUpload(context: Context, job: Job, request: FinishRequest): Promise<Artifact> {
  const { name, size, sha256, number: id, etags } = request;
  const objectKey = uploadKey(job, id, size);
  const whole =
    etags.length === partSizes(size).length &&
    (await context.bucket.finishUpload({ key: objectKey, uploadId: request.upload_id }, etags));
  if (!whole) throw new InvalidInput(`the parts of the artifact "${name}" have not all arrived; upload it again`);

  const { attempt } = job;
  const createdAt = context.clock.now();
  const asked = createdAt + (request.retention_days ?? Infinity) * DAY;
  const artifact: Artifact = {
    ...artifactKey(job.runId, name),
    id,
    name,
    size,
    sha256,
    objectKey,
    jobId: job.id,
    attempt,
    createdAt,
    ...(asked < job.expiresAt * SECOND && { keptUntil: asked }),
    ...(request.merge_of !== undefined && { mergeOf: request.merge_of }),
    ...expiryFields(context),
  };
  const stored = await context.table.put(artifact, request.overwrite ? {} : nameIsFree(artifact));
  if (!stored) throw nameTaken(request);
  return artifact;
}

/**
 * Deletes the parts of a merge, and is safe to repeat. A part that has been uploaded again since is not in the result,
 * so it stays. Returns how many of the parts are now deleted.
 */
export async function deleteMerged(context: Context, { runId }: Job, request: DeleteRequest): Promise<number> {
  const { merged_into: mergedInto, parts } = request;
  const merged = await findArtifact(context, runId, mergedInto);
  if (merged?.mergeOf === undefined) throw new NotFound(`this run has no merged artifact "${mergedInto}"`);
  const deleted = await pMap(
    parts.filter(({ name }) => name !== mergedInto),
    ({ id, name }) =>
      context.table.update<Artifact>(artifactKey(runId, name), {
        set: { mergedInto },
        if: '#id = :id',
        values: { id },
      }),
    { concurrency: PARALLEL_WRITES },
  );
  return deleted.filter(Boolean).length;
}

/**
 * A name is free once its artifact is deleted, and for a later attempt. A merge may also replace the result of the same
 * merge, but never a plain upload, whose files would be lost.
 */
function mayReplace(existing: Artifact, { attempt }: Job, { merge_of: mergeOf }: UploadRequest): boolean {
  if (existing.mergedInto !== undefined) return true;
  if (mergeOf === undefined) return existing.attempt < attempt;
  return existing.mergeOf === mergeOf || (existing.mergeOf !== undefined && existing.attempt < attempt);
}

/** `mayReplace` as a write's condition. It also lets a repeated request find its own item. */
function nameIsFree({ id, attempt, mergeOf }: Artifact): TableExpression {
  const replaceable =
    mergeOf === undefined
      ? '#attempt < :attempt'
      : '#mergeOf = :mergeOf OR (attribute_exists(#mergeOf) AND #attempt < :attempt)';
  return {
    if: `attribute_not_exists(#pk) OR #id = :id OR attribute_exists(#mergedInto) OR ${replaceable}`,
    values: { id, attempt, mergeOf },
  };
}

function artifactKey(runId: number, name: string): Key {
  return { pk: runKey(runId).pk, sk: NAMED + name };
}

/**
 * The key holds the task and the size, so a job can finish only its own upload, and only at the size that was granted.
 */
function uploadKey({ runId, taskId }: Job, number: number, size: number): string {
  return `artifacts/${runId}/${taskId}/${number}-${size}.tar.gz`;
}

function partSizes(size: number): number[] {
  return range(Math.ceil(size / PART_BYTES)).map((index) => Math.min(PART_BYTES, size - index * PART_BYTES));
}

function nameTaken({ name, merge_of: mergeOf }: UploadRequest): Conflict {
  const otherWay = mergeOf === undefined ? ', or set overwrite: true' : '';
  return new Conflict(`this run already has an artifact "${name}"; choose another name${otherWay}`);
}
