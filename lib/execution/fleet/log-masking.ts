/** Stock runners mask a secret's text but miss much of its base64, so their lines are masked again before storing. */
import { LRUCache } from 'lru-cache';
import { UserError } from '../../base/errors.ts';
import { OWN_RUNNER } from '../../formats/protocol/checkout.ts';
import { Masker } from '../../formats/protocol/masker.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey } from '../../platform/keys.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';
import { loadHostTokens } from './host-token.ts';
import { loadJobSecrets } from './job-secrets.ts';
import type { Runner } from './registry.ts';

const MAX_CACHED_TASKS = 200;

type MaskRows = (runner: Pick<Runner, 'version'>, task: Task, rows: string[]) => Promise<string[]>;

/** A task's secrets are read once in each process, not for each batch of lines. */
export function createLogMasking(context: Context): MaskRows {
  const maskers = new LRUCache<number, Masker>({ max: MAX_CACHED_TASKS });
  return async (runner, task, rows) => {
    if (runner.version === OWN_RUNNER || rows.length === 0) return rows;
    const masker = maskers.get(task.id) ?? (await loadMasker(context, task));
    maskers.set(task.id, masker);
    return rows.map((row) => masker.mask(row));
  };
}

export async function loadMasker(context: Context, task: Task): Promise<Masker> {
  const masker = new Masker();
  const job = await context.table.get<Job>(jobKey(task.runId, task.jobId));
  if (!job) return masker;
  const [spec, shared] = await Promise.all([context.bucket.unpack(job.spec), context.bucket.unpack(job.shared)]);
  try {
    for (const token of await loadHostTokens(context, job, task)) masker.add(token);
    // Only the hash of the job's token is stored, so that one is left to the runner.
    for (const secret of Object.values(await loadJobSecrets(context, job, spec, shared, ''))) masker.add(secret);
  } catch (error) {
    // A secret that no longer decrypts must not cost the job its log.
    if (!(error instanceof UserError)) throw error;
  }
  return masker;
}
