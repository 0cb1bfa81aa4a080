/** What a destination is sent: one alert, or a digest of several. */
import { toSeconds } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { alertKey } from '../../platform/keys.ts';
import { runLink } from '../../execution/runs/run-link.ts';
import type { AlertKind, StoredAlert } from './alert.ts';
import type { Destination } from './destination.ts';
import type { Batch } from './outbox.ts';

/** An alert as webhooks and the API show it. A test has no repo and no schedule. */
export interface AlertJson {
  id: number;
  kind: AlertKind;
  repo: string | null;
  schedule: string | null;
  schedule_id: number | null;
  branch: string | null;
  scheduled_for: number | null;
  reason: string;
  job: string | null;
  run_id: number | null;
  link: string;
  raised_at: number;
}

export interface Notification extends Batch {
  alerts: AlertJson[];
  /** The console's page of the delivery. */
  logLink: string;
}

export async function loadNotification(
  context: Context,
  destination: Destination,
  batch: Batch,
): Promise<Notification> {
  const logLink = `${destination.serverUrl}/-/alerts`;
  if (batch.isTest) return { ...batch, logLink, alerts: [testAlert(batch, logLink)] };
  const stored = await context.table.getMany<StoredAlert[]>(batch.alertIds.map(alertKey));
  const alerts = stored.flatMap((alert) => (alert ? [presentAlert(alert, destination.serverUrl)] : []));
  // A repo may have been renamed since, so its scope is taken from an alert.
  const { org, repoId } = destination.scope;
  const scope = repoId === undefined ? org : (alerts.at(-1)?.repo ?? undefined);
  const query = new URLSearchParams({ ...(scope && { scope }), log: destination.name, delivery: String(batch.number) });
  return { ...batch, alerts, logLink: `${logLink}?${query.toString()}` };
}

export function countKinds(alerts: readonly AlertJson[]): Partial<Record<AlertKind, number>> {
  const counts: Partial<Record<AlertKind, number>> = {};
  for (const { kind } of alerts) counts[kind] = (counts[kind] ?? 0) + 1;
  return counts;
}

function presentAlert(alert: StoredAlert, serverUrl: string): AlertJson {
  const { id, kind, repo = '', schedule, slot, runId, reason } = alert;
  const page = runId === undefined ? `${serverUrl}/${repo}/schedules/${schedule}` : runLink(serverUrl, repo, runId);
  return {
    id,
    kind,
    repo,
    schedule,
    schedule_id: alert.scheduleId,
    branch: alert.branch || null,
    scheduled_for: slot === undefined ? null : toSeconds(slot),
    reason,
    job: alert.job ?? null,
    run_id: runId ?? null,
    link: alert.link || page,
    raised_at: toSeconds(alert.raisedAt),
  };
}

function testAlert({ id, createdAt }: Batch, link: string): AlertJson {
  const none = { repo: null, schedule: null, schedule_id: null, branch: null, scheduled_for: null };
  const reason = 'Somebody asked for a test of this destination.';
  return { id, kind: 'test', ...none, reason, job: null, run_id: null, link, raised_at: toSeconds(createdAt) };
}
