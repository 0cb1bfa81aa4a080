/**
 * Changing a schedule's state and telling of it, without a transaction.
 *
 * The write that changes the state also appends the alert to the schedule's `unsentAlerts`. So there is exactly one
 * alert, with one id, for each change, whoever raises it and however often. A deadline that is set before that write
 * brings the sweep to raise it if the writer dies.
 */
import { deriveId } from '../../base/ids.ts';
import { truncate } from '../../base/text.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { TableExpression, Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Alert } from '../alerts/alert.ts';
import { raiseAlert } from '../alerts/raise.ts';
import { lookAgainSoon } from './deadlines.ts';
import type { Change } from './rules.ts';
import { watchedBranch, withStateOf, type WatchedSchedule } from './state.ts';

export type AlertDetails = Pick<Alert, 'reason' | 'slot' | 'job' | 'link' | 'runId' | 'branch'>;
/** Finding the details may take requests, so it is done only for an alert that is due. */
export type Describe = () => AlertDetails | Promise<AlertDetails>;

/** The schedule's item is read at each slot, so it has to stay small. */
const MAX_TEXT = 1000;

/** `cause` must differ between any two alerts of this kind for this schedule and branch. */
export function buildAlert(
  schedule: WatchedSchedule,
  kind: Alert['kind'],
  cause: (string | number)[],
  details: AlertDetails,
): Alert {
  const { repoId, id: scheduleId, name, alerts } = schedule;
  const branch = watchedBranch(schedule) ?? details.branch;
  return {
    ...details,
    id: deriveId('alert', scheduleId, branch ?? '', kind, ...cause),
    kind,
    repoId,
    scheduleId,
    schedule: name,
    alerts,
    branch,
    reason: truncate(details.reason, MAX_TEXT),
    job: details.job && truncate(details.job, MAX_TEXT),
  };
}

/**
 * Applies what `decide` makes of the schedule's state, and decides again if another writer came first. If there is
 * nothing to change, this makes no request.
 */
export async function changeState(
  context: Context,
  seen: WatchedSchedule,
  decide: (schedule: WatchedSchedule) => Change | undefined,
  describe: Describe,
): Promise<void> {
  const { table } = context;
  let schedule = seen;
  let details: AlertDetails | undefined;
  await retryOnConflict(`the schedule "${seen.name}"`, async () => {
    const change = decide(schedule);
    if (!change) return true;
    const update = { set: change.set, add: { alertRevision: 1 }, ...ifStateUnchanged(schedule) };
    const isWritten = change.alert
      ? await updateAndTell(context, schedule, update, change.alert, (details ??= await describe()))
      : await table.tryUpdate<WatchedSchedule>(schedule, update);
    const current = isWritten ? undefined : await table.get<WatchedSchedule>(schedule);
    if (!current) return true;
    schedule = withStateOf(schedule, current);
    return undefined;
  });
}

/** Makes a conditional update, and raises an alert if and only if it takes effect. Returns whether it did. */
export async function updateAndTell(
  context: Context,
  schedule: WatchedSchedule,
  update: Update<WatchedSchedule>,
  kind: Alert['kind'],
  details: AlertDetails,
): Promise<boolean> {
  const { table, clock, log } = context;
  const alert = buildAlert(schedule, kind, [schedule.alertRevision ?? 0, clock.now()], details);
  await lookAgainSoon(context, schedule, 'unsent');
  const written = await table.update<WatchedSchedule>(schedule, {
    ...update,
    assign: [...(update.assign ?? []), '#unsentAlerts = list_append(if_not_exists(#unsentAlerts, :noAlerts), :alert)'],
    add: { ...update.add, alertRevision: 1 },
    values: { ...update.values, noAlerts: [], alert: [alert] },
  });
  if (!written) return false;
  // The caller's own work, such as completing a fire, must not fail for this.
  await raiseUnsent(context, written).catch((error: unknown) => {
    log.warn('alert left for the sweep', { scheduleId: schedule.id, kind, error });
  });
  return true;
}

export async function raiseUnsent(context: Context, item: WatchedSchedule): Promise<void> {
  const { unsentAlerts, alertRevision } = item;
  if (!unsentAlerts) return;
  for (const alert of unsentAlerts) await raiseAlert(context, alert);
  // If the list has grown since, its last writer raises all of it again. Otherwise the sweep does.
  await context.table.tryUpdate<WatchedSchedule>(item, {
    set: { unsentAlerts: undefined },
    if: '#alertRevision = :alertRevision',
    values: { alertRevision },
  });
}

/** A success is stored without raising the revision, so its fields are compared too. */
function ifStateUnchanged({ alertRevision, lastPass, unchangedAt }: WatchedSchedule): TableExpression {
  const isStill = (path: string, name: string, value: unknown): string =>
    value === undefined ? `attribute_not_exists(${path})` : `${path} = :${name}`;
  const passStartedAt = lastPass?.startedAt;
  return {
    if: [
      isStill('#alertRevision', 'alertRevision', alertRevision),
      isStill('#lastPass.#startedAt', 'passStartedAt', passStartedAt),
      isStill('#unchangedAt', 'unchangedAt', unchangedAt),
    ].join(' AND '),
    values: { alertRevision, passStartedAt, unchangedAt },
  };
}
