import { z } from 'zod';
import { NotFound } from '../../../base/errors.ts';
import { ARTIFACT_PATHS, artifactName, finishRequest, uploadRequest } from '../../../formats/protocol/artifacts.ts';
import {
  beginUpload,
  downloadUrl,
  findArtifact,
  finishUpload,
  listRunArtifacts,
} from '../../../execution/artifacts/store.ts';
import { readBody, readQuery } from '../input/read.ts';
import type { JobCall } from '../runner-service.ts';

/** No call names a run: a job reaches the artifacts of its own and no others. */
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
