/**
 * Answers a runner's poll: searches the waiting index, claims a job, and stores the task that the runner reports on.
 */
import { HOUR, MINUTE, toSeconds } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { deriveId, randomToken, sha256 } from '../../base/ids.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields, WAITING_SHARDS } from '../../platform/indexes.ts';
import { jobKey, taskKey } from '../../platform/keys.ts';
import { NOT_WAITING, waitingPartition, type Demand, type Job } from '../runs/job.ts';
import { EMPTY_LOG, type Task } from '../runs/task.ts';
import { jobToken } from './job-token.ts';
import { canTake, type Runner } from './registry.ts';

/**
 * The protocol has no acknowledgement, so a task with no report for this long is taken not to have reached its runner.
 */
const ACKNOWLEDGE_WITHIN = MINUTE;
const CANDIDATES = 10;

export interface TaskRequest {
  runner: Runner;
  runnerToken: string;
  /** A runner that sends one repeats it when it retries a poll, and then gets the same task. */
  requestKey: string | undefined;
}

export type HandOut =
  | { job: Job; taskId: number; token: string }
  /** `exhausted` is true if no job waits for this runner, and false if some did but it got none of them. */
  | { job?: undefined; exhausted: boolean };

type Candidate = Key & { demand: Demand; waitingSince: number };

/** Gives the runner the oldest job that it can take. */
export async function handOut(context: Context, { runner, runnerToken, requestKey }: TaskRequest): Promise<HandOut> {
  const { table } = context;
  let taskId = deriveId('task', runner.id, requestKey ?? randomToken());
  const earlier = requestKey === undefined ? undefined : await table.get<Task>(taskKey(taskId));
  if (earlier) {
    // This request has been served before and its reply was lost, so the same task is returned if it is still current.
    const job = await table.get<Job>(jobKey(earlier.runId, earlier.jobId));
    if (job?.status === 'running' && job.taskId === taskId) {
      return { job, taskId, token: jobToken(runnerToken, taskId) };
    }
    taskId = deriveId('task', randomToken());
  }

  const found = await Promise.all(range(WAITING_SHARDS).map((shard) => searchShard(context, runner, shard)));
  const candidates = found.flat().sort((one, other) => one.waitingSince - other.waitingSince);
  for (const candidate of candidates.slice(0, CANDIDATES)) {
    const job = await claimJob(context, candidate, runner, taskId);
    if (!job) continue;
    const token = jobToken(runnerToken, taskId);
    // If this fails, or the process dies, nobody acknowledges the task and the job goes back to waiting.
    const created = await createTask(context, job, runner, taskId, token);
    if (!created) break;
    return { job, taskId, token };
  }
  return { exhausted: candidates.length === 0 };
}

/** Returns the shard's oldest jobs that the runner can take. It reads past the first few only if none of those fits. */
async function searchShard({ table }: Context, runner: Runner, shard: number): Promise<Candidate[]> {
  const query = { index: 'waiting', partition: waitingPartition(shard) } as const;
  const takeable = (page: Candidate[]): Candidate[] => page.filter(({ demand }) => canTake(runner, demand));
  const oldest = await table.query<Candidate>(query, CANDIDATES);
  if (oldest.length < CANDIDATES || takeable(oldest).length > 0) return takeable(oldest);
  for await (const page of table.pages<Candidate>(query)) {
    if (takeable(page).length > 0) return takeable(page);
  }
  return [];
}

/** The one write that decides which runner gets a job. */
function claimJob({ table, clock }: Context, key: Key, runner: Runner, taskId: number): Promise<Job | undefined> {
  const startedAt = clock.now();
  return table.update<Job>(key, {
    set: {
      status: 'running',
      taskId,
      runner: { id: runner.id, name: runner.name, ...(runner.ephemeral && { ephemeral: true }) },
      startedAt,
      ...NOT_WAITING,
      ...deadlineFields(taskId, startedAt + ACKNOWLEDGE_WITHIN),
    },
    add: { handOuts: 1 },
    if: '#status = :waiting',
    values: { waiting: 'waiting' },
  });
}

/** Returns false if the runner is ephemeral and has had another task, or if the task's id is taken by another job. */
async function createTask(context: Context, job: Job, runner: Runner, id: number, token: string): Promise<boolean> {
  const { table, clock } = context;
  if (runner.ephemeral) {
    const set = { spentOn: id, expiresAt: toSeconds(clock.now() + job.timeout + HOUR) };
    const unspent = { if: 'attribute_not_exists(#spentOn) OR #spentOn = :id', values: { id } };
    const marked = await table.tryUpdate<Runner>(runner, { set, ...unspent });
    if (!marked) return false;
  }
  const task = { id, runId: job.runId, jobId: job.id, runnerId: runner.id, tokenHash: sha256(token), log: EMPTY_LOG };
  // Two fetches with one request key may overlap, and each may have claimed a job. Only the first gets the task.
  return table.put<Task>(
    { ...taskKey(id), ...task, ...expiryFields(context) },
    { if: 'attribute_not_exists(#pk) OR (#runId = :runId AND #jobId = :jobId)', values: task },
  );
}
