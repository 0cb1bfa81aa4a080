/** The JSON routes that a running job calls with its own token, to check out its repo and to use artifacts. */
import { z } from 'zod';
import { NotFound } from '../../../base/errors.ts';
import { ARTIFACT_PATHS, artifactName, finishRequest, uploadRequest } from '../../../formats/protocol/artifacts.ts';
import { CHECKOUT_PATH } from '../../../formats/protocol/constants.ts';
import type { Context } from '../../../platform/context.ts';
import { bearerToken, type HttpRequest } from '../../../platform/gateway.ts';
import {
  beginUpload,
  downloadUrl,
  findArtifact,
  finishUpload,
  listRunArtifacts,
} from '../../../execution/artifacts/store.ts';
import { grantCheckout } from '../../../execution/checkout/grant.ts';
import type { Job } from '../../../execution/runs/job.ts';
import { readBody, readQuery } from '../input/read.ts';

/** Serves one request of an authenticated job, and returns the JSON of the reply. */
export type JobCall = (context: Context, job: Job, request: HttpRequest) => Promise<unknown>;

export const CHECKOUT_CALLS: Record<string, JobCall> = {
  [`GET ${CHECKOUT_PATH}`]: (context, job, request) =>
    grantCheckout(context, job, { serverUrl: request.url.origin, jobToken: bearerToken(request) ?? '' }),
};

/** No call takes a run id, so a job can reach only the artifacts of its own run. */
export const ARTIFACT_CALLS: Record<string, JobCall> = {
  [`POST ${ARTIFACT_PATHS.begin}`]: (context, job, { body }) =>
    beginUpload(context, job, readBody(uploadRequest, body)),

  async [`POST ${ARTIFACT_PATHS.finish}`](context, job, { body, url }) {
    const { id, name } = await finishUpload(context, job, readBody(finishRequest, body));
    return { id, name, url: `${url.origin}/${job.repo}/actions/runs/${job.runId}/artifacts/${id}` };
  },

  async [`GET ${ARTIFACT_PATHS.list}`](context, { runId, repo }) {
    const artifacts = (await listRunArtifacts(context, runId)).map(({ id, name }) => ({ id, name }));
    return { run_id: runId, repository: repo, artifacts };
  },

  async [`GET ${ARTIFACT_PATHS.download}`](context, job, { url }) {
    const { name } = readQuery(z.object({ name: artifactName }), url.searchParams);
    const artifact = await findArtifact(context, job.runId, name);
    if (!artifact)
      throw new NotFound(`this run has no artifact "${name}"; does this job need the one that uploads it?`);
    return { url: await downloadUrl(context, artifact), sha256: artifact.sha256 };
  },
};
