/** The JSON routes that a running job calls with its own token, to check out its repo and to use artifacts. */
import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import { Conflict } from '../../../base/errors.ts';
import {
  ARTIFACT_PATHS,
  deleteRequest,
  downloadRequest,
  finishRequest,
  source,
  uploadRequest,
} from '../../../formats/protocol/artifacts.ts';
import { BUILTINS_PATH } from '../../../formats/protocol/builtins.ts';
import { CHECKOUT_PATH } from '../../../formats/protocol/constants.ts';
import { HOST_TOKEN_PATH } from '../../../formats/protocol/task-tokens.ts';
import type { Context } from '../../../platform/context.ts';
import { bearerToken, type HttpRequest } from '../../../platform/gateway.ts';
import { grantDownload, listForJob } from '../../../execution/artifacts/access.ts';
import { beginUpload, deleteMerged, expiryOf, finishUpload } from '../../../execution/artifacts/store.ts';
import { grantCheckout } from '../../../execution/checkout/grant.ts';
import { loadBundle } from '../../../execution/checkout/stock-bundle.ts';
import { renewHostAccess } from '../../../execution/fleet/host-token.ts';
import type { Job } from '../../../execution/runs/job.ts';
import { readBody, readQuery } from '../input/read.ts';

/** Serves one request of an authenticated job, and returns the JSON of the reply. */
export type JobCall = (context: Context, job: Job, request: HttpRequest) => Promise<unknown>;

export const HOST_TOKEN_CALLS: Record<string, JobCall> = {
  async [`POST ${HOST_TOKEN_PATH}`](context, job) {
    const { grant, warning } = await renewHostAccess(context, job);
    if (!grant) throw new Conflict(warning ?? "the repo's host_token is none");
    return { token: grant.token };
  },
};

export const CHECKOUT_CALLS: Record<string, JobCall> = {
  [`GET ${BUILTINS_PATH}`](context, _job, { url }) {
    const { sha256 } = readQuery(z.object({ sha256: z.hash('sha256') }), url.searchParams);
    return loadBundle(context, sha256);
  },

  [`GET ${CHECKOUT_PATH}`]: (context, job, request) =>
    grantCheckout(context, job, { serverUrl: request.url.origin, jobToken: bearerToken(request) ?? '' }),
};

/** Only the calls that read take a run id, so a job can change only the artifacts of its own run. */
export const ARTIFACT_CALLS: Record<string, JobCall> = {
  [`POST ${ARTIFACT_PATHS.begin}`]: (context, job, { body }) =>
    beginUpload(context, job, readBody(uploadRequest, body)),

  async [`POST ${ARTIFACT_PATHS.finish}`](context, job, { body, url }) {
    const artifact = await finishUpload(context, job, readBody(finishRequest, body));
    const { id, name } = artifact;
    const page = `${url.origin}/${job.repo}/actions/runs/${job.runId}/artifacts/${id}`;
    return { id, name, url: page, expires_at: toSeconds(expiryOf(artifact)) };
  },

  [`GET ${ARTIFACT_PATHS.list}`]: (context, job, { url }) =>
    listForJob(context, job, readQuery(source, url.searchParams)),

  [`GET ${ARTIFACT_PATHS.download}`]: (context, job, { url }) =>
    grantDownload(context, job, readQuery(downloadRequest, url.searchParams)),

  async [`POST ${ARTIFACT_PATHS.deleteMerged}`](context, job, { body }) {
    return { deleted: await deleteMerged(context, job, readBody(deleteRequest, body)) };
  },
};
