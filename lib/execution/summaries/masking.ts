import type { Masker } from '../../formats/protocol/masker.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey, repoKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { decryptCloneToken } from '../../tenants/secrets/clone-token.ts';
import { loadMasker } from '../fleet/log-masking.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';

/**
 * A stock runner does not mask a summary. So this masker also knows the two tokens that in a log are left to the runner:
 * the job's, and the repo's clone token.
 */
export async function loadSummaryMasker(context: Context, task: Task, jobToken: string): Promise<Masker> {
  const { table } = context;
  const [masker, job] = await Promise.all([loadMasker(context, task), table.get<Job>(jobKey(task.runId, task.jobId))]);
  masker.add(jobToken);
  const repo = job && (await table.get<Repo>(repoKey(job.repoId)));
  if (repo?.cloneToken) masker.add((await decryptCloneToken(context, repo.id, repo.cloneToken)).token);
  return masker;
}
