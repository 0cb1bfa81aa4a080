import { z } from 'zod';
import { toSeconds } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import { downloadUrl, expiryOf, listRunArtifacts, whyGone, type Artifact } from '../../../execution/artifacts/store.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute } from '../router.ts';
import { getRun } from './runs.ts';

const artifactShape = z.object({
  id: z.number(),
  name: z.string(),
  size: z.number().describe('In bytes, as downloaded'),
  sha256: z.string(),
  job: z.string(),
  attempt: z.number(),
  created_at: z.number(),
  expires_at: z.number(),
  download_url: z.string().describe('A .tar.gz file. The link needs no token, and is good for 15 minutes'),
});
export type ArtifactJson = z.infer<typeof artifactShape>;

async function present(context: Context, artifact: Artifact): Promise<ArtifactJson> {
  const { id, name, size, sha256, jobId, attempt, createdAt } = artifact;
  const download_url = await downloadUrl(context, artifact);
  const times = { created_at: toSeconds(createdAt), expires_at: toSeconds(expiryOf(artifact)) };
  return { id, name, size, sha256, job: jobId, attempt, ...times, download_url };
}

export const ARTIFACT_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}/{id}/artifacts',
    summary: "Lists a run's artifacts, with download links",
    query: pageQuery,
    reply: z.array(artifactShape),
    async handle(call) {
      const { context } = call;
      const run = await getRun(call);
      const page = await readPage<Artifact>(call, {
        async *read(before = Infinity) {
          const all = await listRunArtifacts(context, run.id);
          yield all.filter((artifact) => artifact.id < before && !whyGone(artifact, context.clock.now()));
        },
        orderOf: ({ id }) => id,
      });
      return Promise.all(page.map((artifact) => present(context, artifact)));
    },
  }),
];
