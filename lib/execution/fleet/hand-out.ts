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

/** The protocol has no acknowledgement. A task with no report for this long never reached its runner. */
const ACKNOWLEDGE_WITHIN = MINUTE;
const CANDIDATES = 10;

export interface TaskRequest {
  runner: Runner;
  runnerToken: string;
  requestKey: string | undefined;
}

export type HandOut =
  | { job: Job; taskId: number; token: string }
  /** `exhausted`: there is nothing for this runner, as opposed to others having been quicker. */
  | { job?: undefined; exhausted: boolean };

type Candidate = Key & { demand: Demand; waitingSince: number };

/** Gives the runner the oldest job that it can take. */
export async function handOut(context: Context, { runner, runnerToken, requestKey }: TaskRequest): Promise<HandOut> {
  const { table } = context;
  let taskId = deriveId('task', runner.id, requestKey ?? randomToken());
  const earlier = requestKey === undefined ? undefined : await table.get<Task>(taskKey(taskId));
  if (earlier) {
    // The reply to this very request was lost.
    const job = await table.get<Job>(jobKey(earlier.runId, earlier.jobId));
    if (job?.status === 'running' && job.taskId === taskId)
      return { job, taskId, token: jobToken(runnerToken, taskId) };
    taskId = deriveId('task', randomToken());
  }

  const found = await Promise.all(range(WAITING_SHARDS).map((shard) => search(context, runner, shard)));
  const candidates = found.flat().sort((one, other) => one.waitingSince - other.waitingSince);
  for (const candidate of candidates.slice(0, CANDIDATES)) {
    const job = await claim(context, candidate, runner, taskId);
    if (!job) continue;
    const token = jobToken(runnerToken, taskId);
    // If this fails, or the process dies, nobody acknowledges the task and the job goes back to waiting.
    if (!(await openTask(context, job, runner, taskId, token))) break;
    return { job, taskId, token };
  }
  return { exhausted: candidates.length === 0 };
}

/** A short page first; whole pages only when jobs for other runners are in the way. */
async function search({ table }: Context, runner: Runner, shard: number): Promise<Candidate[]> {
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
function claim({ table, clock }: Context, key: Key, runner: Runner, taskId: number): Promise<Job | undefined> {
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

async function openTask(context: Context, job: Job, runner: Runner, id: number, token: string): Promise<boolean> {
  const { table, clock } = context;
  if (runner.ephemeral) {
    const set = { spentOn: id, expiresAt: toSeconds(clock.now() + job.timeout + HOUR) };
    const unspent = { if: 'attribute_not_exists(#spentOn) OR #spentOn = :id', values: { id } };
    if (!(await table.tryUpdate<Runner>(runner, { set, ...unspent }))) return false;
  }
  const task = { id, runId: job.runId, jobId: job.id, runnerId: runner.id, tokenHash: sha256(token), log: EMPTY_LOG };
  // Two fetches with one request key may overlap, and each may have claimed a job. The task is the first one's.
  return table.put<Task>(
    { ...taskKey(id), ...task, ...expiryFields(context) },
    { if: 'attribute_not_exists(#pk) OR (#runId = :runId AND #jobId = :jobId)', values: task },
  );
}
