/** A run's artifacts. Runners upload and download them through signed links, and the table records each by name. */
import { HOUR, MINUTE } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { Conflict, InvalidInput } from '../../base/errors.ts';
import {
  PART_BYTES,
  type FinishRequest,
  type UploadGrant,
  type UploadRequest,
} from '../../formats/protocol/artifacts.ts';
import type { Key } from '../../platform/aws/table.ts';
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
  expiresAt: number;
}

/** Starts the sort key of everything that is kept here, in the run's partition. */
const ARTIFACT_PREFIX = 'artifact#';
const NAMED = `${ARTIFACT_PREFIX}named#`;

/** Per run. Uploads are counted as they begin, so that unfinished and replaced ones cannot fill the bucket either. */
export const MAX_UPLOADS = 5000;
const UPLOAD_TIME = HOUR;
const DOWNLOAD_TIME = 15 * MINUTE;

export function findArtifact({ table }: Context, runId: number, name: string): Promise<Artifact | undefined> {
  return table.get<Artifact>(artifactKey(runId, name));
}

/** Newest first. */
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
  if (existing && existing.attempt >= job.attempt) throw nameTaken(wanted.name);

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
  const artifact: Artifact = {
    ...artifactKey(job.runId, name),
    id,
    name,
    size,
    sha256,
    objectKey,
    jobId: job.id,
    attempt,
    createdAt: context.clock.now(),
    ...expiryFields(context),
  };
  const free = { if: 'attribute_not_exists(#pk) OR #attempt < :attempt OR #id = :id', values: { attempt, id } };
  const stored = await context.table.put(artifact, request.overwrite ? {} : free);
  if (!stored) throw nameTaken(name);
  return artifact;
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

function nameTaken(name: string): Conflict {
  return new Conflict(`this run already has an artifact "${name}"; choose another name, or set overwrite: true`);
}
