/** The messages that a job and the runner service exchange about artifacts. An artifact is one gzipped tar file. */
import { z } from 'zod';
import { PROTOCOL_PREFIX } from './constants.ts';

export const ARTIFACT_PATHS = {
  list: `${PROTOCOL_PREFIX}/artifacts`,
  download: `${PROTOCOL_PREFIX}/artifacts/download`,
  begin: `${PROTOCOL_PREFIX}/artifacts/begin`,
  finish: `${PROTOCOL_PREFIX}/artifacts/finish`,
  deleteMerged: `${PROTOCOL_PREFIX}/artifacts/delete-merged`,
} as const;

/** This is above S3's minimum size for a part, and below the largest request that the local S3 emulator accepts. */
export const PART_BYTES = 8 * 1024 ** 2;
export const MAX_ARTIFACT_BYTES = 2 * 1024 ** 3;
export const TOO_LARGE = 'an artifact holds at most 2 GiB after compression';
export const MAX_PATTERN_LENGTH = 1000;
/** In one request. */
export const MAX_DELETIONS = 100;

/** An artifact's name is also used as a folder name, so it must be valid as one on every operating system. */
export const artifactName = z
  .string()
  .regex(
    /^(?!\.+$)[^\p{Cc}"*/:<>?\\|]{1,200}$/u,
    'use 1 to 200 characters, none of " * / : < > ? \\ |, and not dots alone',
  );

export const uploadRequest = z.object({
  name: artifactName,
  size: z.int().min(1).max(MAX_ARTIFACT_BYTES, TOO_LARGE),
  sha256: z.string().regex(/^[\da-f]{64}$/),
  overwrite: z.boolean(),
  /** Without it, the artifact is kept as long as its run. */
  retention_days: z.int().min(1).optional(),
  /** For a merge, the pattern that chose its parts. */
  merge_of: z.string().min(1).max(MAX_PATTERN_LENGTH).optional(),
});
export type UploadRequest = z.infer<typeof uploadRequest>;

/** Identifies an upload in progress. */
const ticket = z.object({ number: z.int().min(1), upload_id: z.string().min(1).max(2000) });
export const uploadGrant = ticket.extend({ part_bytes: z.int().min(1), urls: z.array(z.url()) });
export type UploadGrant = z.infer<typeof uploadGrant>;

export const finishRequest = uploadRequest.extend({ ...ticket.shape, etags: z.array(z.string().max(200)) });
export type FinishRequest = z.infer<typeof finishRequest>;

export const summary = z.object({ id: z.number(), name: artifactName });
export type Summary = z.infer<typeof summary>;

/** `url` is the artifact's page. Older servers leave out both fields. */
export const receipt = summary.extend({ url: z.string().default(''), expires_at: z.number().optional() });

/** The query that names a run, as the step wrote it. Without these fields it is the job's own. */
export const source = z.object({ run_id: z.string().max(100).optional(), repository: z.string().max(300).optional() });
export type Source = z.infer<typeof source>;

/** An artifact that can no longer be downloaded. `reason` completes a sentence that starts with its name. */
const gone = summary.extend({ reason: z.string(), expired: z.boolean(), merged_into: z.string().optional() });

export const listing = z.object({
  run_id: z.number(),
  repository: z.string(),
  /** Newest first. */
  artifacts: z.array(summary),
  /** Missing from a server that can neither merge nor read another run. */
  gone: z.array(gone).optional(),
  /** A fork's run made them, and the job that asks belongs to another run. */
  from_fork: z.boolean().default(false),
});
export type Listing = z.infer<typeof listing>;

/** With `merged_into`, a repeated merge gets a part that its first try has deleted. */
export const downloadRequest = source.extend({ name: artifactName, merged_into: artifactName.optional() });
export type DownloadRequest = z.infer<typeof downloadRequest>;

export const deleteRequest = z.object({ merged_into: artifactName, parts: z.array(summary).max(MAX_DELETIONS) });
export type DeleteRequest = z.infer<typeof deleteRequest>;
export const deleteReply = z.object({ deleted: z.number() });

export const downloadGrant = z.object({ url: z.url(), sha256: z.string() });
