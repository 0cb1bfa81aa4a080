/** The messages that a job and the runner service exchange about artifacts. An artifact is one gzipped tar file. */
import { z } from 'zod';
import { PROTOCOL_PREFIX } from './constants.ts';

export const ARTIFACT_PATHS = {
  list: `${PROTOCOL_PREFIX}/artifacts`,
  download: `${PROTOCOL_PREFIX}/artifacts/download`,
  begin: `${PROTOCOL_PREFIX}/artifacts/begin`,
  finish: `${PROTOCOL_PREFIX}/artifacts/finish`,
} as const;

/** This is above S3's minimum size for a part, and below the largest request that the local S3 emulator accepts. */
export const PART_BYTES = 8 * 1024 ** 2;
export const MAX_ARTIFACT_BYTES = 2 * 1024 ** 3;
export const TOO_LARGE = 'an artifact holds at most 2 GiB after compression';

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
});
export type UploadRequest = z.infer<typeof uploadRequest>;

/** Identifies an upload in progress. */
const ticket = z.object({ number: z.int().min(1), upload_id: z.string().min(1).max(2000) });
export const uploadGrant = ticket.extend({ part_bytes: z.int().min(1), urls: z.array(z.url()) });
export type UploadGrant = z.infer<typeof uploadGrant>;

export const finishRequest = uploadRequest.extend({ ...ticket.shape, etags: z.array(z.string().max(200)) });
export type FinishRequest = z.infer<typeof finishRequest>;

export const summary = z.object({ id: z.number(), name: artifactName });
/** `url` is the artifact's page. Older servers leave it out. */
export const receipt = summary.extend({ url: z.string().default('') });
export const listing = z.object({ run_id: z.number(), repository: z.string(), artifacts: z.array(summary) });
export const downloadGrant = z.object({ url: z.url(), sha256: z.string() });
