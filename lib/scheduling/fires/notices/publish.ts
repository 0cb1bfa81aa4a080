/**
 * Publishes completed fires and finished runs to EventBridge, for users' own rules. The table is the authoritative
 * record, so a failure to publish is only logged.
 */
import { SECOND, toIso } from '../../../base/clock.ts';
import { randomToken } from '../../../base/ids.ts';
import { FUNCTIONS } from '../../../platform/aws/resources.ts';
import type { Update } from '../../../platform/aws/table.ts';
import type { Context, LogFields } from '../../../platform/context.ts';
import type { BuildResult } from '../../../platform/host.ts';
import { wasRetryWithdrawn } from '../../../execution/runs/retry-state.ts';
import type { Run } from '../../../execution/runs/run.ts';
import type { Fire } from '../fire.ts';
import { buildDetail, DETAIL_TYPES, fireDetail, runDetail, type FireSource } from './details.ts';

interface PublishedRun extends Run {
  /** The latest attempt whose end has been published. */
  publishedAttempt?: number;
  /** The lease of the try that is publishing the end of `attempt`. */
  publishing?: { attempt: number; owner: string; until: number };
}

export function wasPublished({ attempt, publishedAttempt = 0 }: PublishedRun): boolean {
  return publishedAttempt >= attempt;
}

/** Publishes a fire that has its outcome. `completeFire` decides which try calls this. */
export function publishFire(context: Context, fire: Fire, source: FireSource): Promise<void> {
  const { repoId, scheduleId, slot } = fire;
  return publish(context, DETAIL_TYPES.fire, () => fireDetail(fire, source), { repoId, scheduleId, slot: toIso(slot) });
}

/** Publishes the end of a forwarded build. The try that stored the result calls this. */
export function publishBuild(context: Context, fire: Fire, result: BuildResult, source: FireSource): Promise<void> {
  const ids = { repoId: fire.repoId, scheduleId: fire.scheduleId, slot: toIso(fire.slot) };
  return publish(context, DETAIL_TYPES.build, () => buildDetail(fire, result, source), ids);
}

/**
 * Publishes a finished run. The run's message is redelivered whenever the git host fails to take the commit status, and
 * two copies may arrive at once. A lease on the run lets one try publish, and the next take over if that one dies.
 */
export async function publishRun(context: Context, run: Run): Promise<void> {
  const { table, clock, log } = context;
  // An attempt whose retry is dropped is published a second time, which ranks between its first and the next attempt.
  const attempt = run.attempt + (wasRetryWithdrawn(run) ? 0.5 : 0);
  const ids = { repoId: run.repoId, runId: run.id };
  const now = clock.now();
  // The token lets this try recognise its own lease when the SDK repeats the write after a lost reply.
  const owner = randomToken();
  const unpublished = 'attribute_not_exists(#publishedAttempt) OR #publishedAttempt < :attempt';
  const free = 'attribute_not_exists(#publishing) OR #publishing.#attempt < :attempt OR #publishing.#until <= :now';
  // When the table fails, a repeated event is better than a lost one.
  const update = (change: Update<PublishedRun>): Promise<boolean> =>
    table.tryUpdate<PublishedRun>(run, change).catch((error: unknown) => {
      log.warn('an event may be published twice', { ...ids, error });
      return true;
    });

  const isLeased = await update({
    set: { publishing: { attempt, owner, until: now + FUNCTIONS.eventWorker.timeoutSeconds * SECOND } },
    if: `(${unpublished}) AND (${free}) OR #publishing.#owner = :owner`,
    values: { attempt, owner, now },
  });
  if (!isLeased) return;
  await publish(context, DETAIL_TYPES.run, () => runDetail(run), ids);
  await update({ set: { publishedAttempt: attempt }, if: unpublished, values: { attempt } });
}

async function publish({ bus, log }: Context, type: string, detail: () => object, fields: LogFields): Promise<void> {
  try {
    await bus.put(type, detail());
  } catch (error) {
    log.warn('an event was not published', { type, ...fields, error });
  }
}
