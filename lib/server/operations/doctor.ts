/** The checks behind `belfry doctor`. They only read, and all but the runners' check read a bounded amount. */
import { range } from '../../base/collections.ts';
import { formatDuration } from '../../base/duration.ts';
import { Unavailable, UserError } from '../../base/errors.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { DUE_SHARDS, duePartition, type Due } from '../../platform/indexes.ts';
import { MAX_BACKLOG_AGE, MAX_TICK_SILENCE, type Section } from '../../platform/runbook.ts';
import { checkAlerts } from './check-alerts.ts';
import { checkConcurrency } from './check-concurrency.ts';
import { checkHosts } from './check-hosts.ts';
import { checkRunners } from './check-runners.ts';
import { deadLetters } from './dead-letters.ts';
import type { Finding } from './finding.ts';
import { HEARTBEAT_KEY, type Heartbeat } from './heartbeat.ts';

/** Each check by its name, with the section of the runbook that explains it. */
const CHECKS: Record<string, [Section, (context: Context) => Promise<Finding[]>]> = {
  tick: ['silent-tick', checkTick],
  workers: ['backlog', checkWorkers],
  'dead letters': ['dead-letters', checkDeadLetters],
  hosts: ['host-credentials', checkHosts],
  runners: ['jobs-without-a-runner', checkRunners],
  alerts: ['undelivered-alerts', checkAlerts],
  concurrency: ['throttles', checkConcurrency],
};

const LETTERS_COUNTED = 1000;

/** Runs all the checks. A check that throws is reported as a problem, and does not stop the others. */
export async function diagnose(context: Context): Promise<(Finding & { check: string; section: Section })[]> {
  const results = Object.entries(CHECKS).map(async ([check, [section, run]]) => {
    const findings = await run(context).catch((error: unknown): Finding[] => {
      if (error instanceof UserError || error instanceof Unavailable) {
        return [{ status: 'problem', summary: error.message }];
      }
      context.log.error('check failed', { check, error });
      return [{ status: 'problem', summary: 'the check itself failed', advice: 'Look for "check failed" in the log.' }];
    });
    return findings.map((finding) => ({ check, section, ...finding }));
  });
  return (await Promise.all(results)).flat();
}

async function checkTick({ table, clock }: Context): Promise<Finding[]> {
  const advice = "Unless Belfry has only just started, read the tick's log, and see that its rule is enabled.";
  const heartbeat = await table.get<Heartbeat>(HEARTBEAT_KEY);
  if (!heartbeat) {
    return [{ status: 'problem', summary: 'none has completed yet', advice }];
  }
  const age = clock.now() - heartbeat.at;
  const summary = `the last completed ${formatDuration(Math.max(0, age))} ago`;
  return [age > MAX_TICK_SILENCE ? { status: 'problem', summary, advice } : { status: 'ok', summary }];
}

/**
 * Looks for overdue items in the due index. Every repo has a deadline for its next sync, so stopped workers show here
 * even if no build is due. Overdue schedules, with a healthy tick, mean that the shard queue is not being consumed.
 */
async function checkWorkers({ table, clock }: Context): Promise<Finding[]> {
  const partitions = range(DUE_SHARDS).flatMap((shard) => [
    duePartition('deadline', shard),
    duePartition('schedule', shard),
  ]);
  const first = (partition: string): Promise<(Key & Required<Due>)[]> => table.query({ index: 'due', partition }, 1);
  const times = (await Promise.all(partitions.map(first))).flat().map(({ dueAt }) => dueAt);
  const overdue = clock.now() - Math.min(...times);
  if (overdue <= MAX_BACKLOG_AGE) return [{ status: 'ok', summary: 'no work is long overdue' }];
  const advice = 'If the tick is well, read the logs of the worker, the event worker and the shard tick.';
  return [{ status: 'problem', summary: `some work has been due for ${formatDuration(overdue)}`, advice }];
}

async function checkDeadLetters(context: Context): Promise<Finding[]> {
  const { length } = await deadLetters(context, LETTERS_COUNTED);
  if (length === 0) return [{ status: 'ok', summary: 'none' }];
  const summary = `${length}${length === LETTERS_COUNTED ? ' or more' : ''} message(s) failed every try`;
  const advice = 'List them with "belfry redrive --dry-run", fix the cause, and run "belfry redrive".';
  return [{ status: 'problem', summary, advice }];
}
