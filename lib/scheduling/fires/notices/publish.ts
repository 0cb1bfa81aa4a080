/** Tells users' own rules what happened. The table is the record: a failure here is logged, and fails nothing. */
import { SECOND, toIso } from '../../../base/clock.ts';
import { randomToken } from '../../../base/ids.ts';
import { FUNCTIONS } from '../../../platform/aws/resources.ts';
import type { Update } from '../../../platform/aws/table.ts';
import type { Context, LogFields } from '../../../platform/context.ts';
import type { Run } from '../../../execution/runs/run.ts';
import type { Fire } from '../fire.ts';
import { DETAIL_TYPES, fireDetail, runDetail, type About } from './details.ts';

interface PublishedRun extends Run {
  /** The latest attempt whose end has been published. */
  publishedAttempt?: number;
  /** The attempt whose end is being published, and when that try can no longer be alive. */
  publishing?: { attempt: number; owner: string; until: number };
}

/** Call it once the fire has its final outcome. */
export function publishFire(context: Context, fire: Fire, about: About): Promise<void> {
  const { repoId, scheduleId, slot } = fire;
  return publish(context, DETAIL_TYPES.fire, () => fireDetail(fire, about), { repoId, scheduleId, slot: toIso(slot) });
}

/**
 * Call it once the run is over. Its message comes again whenever the host fails to take the commit status, and may come
 * twice at once. A lease on the run lets one try publish, and the next take over if that one dies.
 */
export async function publishRun(context: Context, run: Run): Promise<void> {
  const { table, clock, log } = context;
  const { attempt } = run;
  const ids = { repoId: run.repoId, runId: run.id };
  const now = clock.now();
  // It tells this try's own write from another's, when the SDK repeats it after a lost reply.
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
