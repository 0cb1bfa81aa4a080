/**
 * Mistakes that somebody could make, as edits of the source, each with the violation that must give it away. A short
 * episode is usually enough for one that `showsSoon`.
 */
export const BUGS = {
  'advance-before-sending': {
    file: 'lib/scheduling/tick/advance.ts',
    edits: [
      ["for (const { item, cause } of await queues.sendAll('builds', outgoing)) fail(item.timing, cause);", ''],
      ['return failed.size;', "await queues.sendAll('builds', outgoing); return failed.size;"],
    ],
    shows: 'lost',
  },
  'ignore-failed-entries': {
    file: 'lib/platform/aws/queues.ts',
    edits: [['return Failed.map(', 'return [].map(']],
    shows: 'lost',
    showsSoon: true,
  },
  'fire-on-arrival': {
    file: 'lib/scheduling/fires/fire-slot.ts',
    edits: [
      [
        'await context.clock.sleepUntil(at);',
        'return { ...context, clock: { now: () => Math.max(at, context.clock.now()) } };',
      ],
      ['await waitForFireTime(context, slot);', 'context = await waitForFireTime(context, slot);'],
    ],
    shows: 'early',
    showsSoon: true,
  },
  'fresh-run-id-on-retry': {
    file: 'lib/scheduling/fires/fire.ts',
    edits: [['`slot/${scheduleId}/${slot}', '`slot/${Math.random()}/${scheduleId}/${slot}']],
    shows: 'doubled',
  },
  'forward-again-when-in-doubt': {
    file: 'lib/scheduling/fires/forward.ts',
    edits: [['return unknownOutcome(error.message);', 'return sendToHost(context, repo, schedule);']],
    shows: 'doubled',
  },
  'call-a-doubtful-forward-failed': {
    file: 'lib/scheduling/fires/fire.ts',
    edits: [["return { outcome: 'unknown', reason:", "return { outcome: 'failed', reason:"]],
    shows: 'doubled',
  },
  'never-catch-up': {
    file: 'lib/scheduling/schedules/missed.ts',
    edits: [['if (late <= GRACE) return false;', 'return late > GRACE;']],
    shows: 'not caught up',
  },
  'always-catch-up': {
    file: 'lib/scheduling/schedules/missed.ts',
    edits: [['if (late <= GRACE) return false;', 'return false;']],
    shows: 'caught up',
  },
  'trust-the-waiting-index': {
    file: 'lib/execution/fleet/hand-out.ts',
    edits: [["if: '#status = :waiting',", "if: 'attribute_not_exists(#finishedAt)',"]],
    shows: 'held twice',
    showsSoon: true,
  },
  'limit-off-by-one': {
    file: 'lib/execution/runs/limits/ledger.ts',
    edits: [['size(#open) < :limit', 'size(#open) <= :limit']],
    shows: 'limit',
    showsSoon: true,
  },
  'no-deadline-for-running-jobs': {
    file: 'lib/execution/fleet/deadlines.ts',
    edits: [['if (job.heardAt !== undefined) {', 'if (job.heardAt !== undefined) { return;']],
    shows: 'stranded',
  },
  'repeat-the-repeated-hour': {
    file: 'lib/formats/cron/slots.ts',
    edits: [['pattern.hour.values.length === 24', 'true']],
    shows: 'invented',
  },
  'retry-once-too-often': {
    file: 'lib/scheduling/fires/retry/rules.ts',
    edits: [
      ['failed.attempt > retries', 'failed.attempt > retries + 1'],
      ['failed.attempt > (schedule.retries ?? 0)', 'false'],
    ],
    shows: 'retried too often',
    showsSoon: true,
  },
  'list-branches-again': {
    file: 'lib/scheduling/fires/fire-slot.ts',
    edits: [
      [
        'if (fire.listed) return startBranches(context, fire);',
        'if (fire.listed) await context.table.tryUpdate(fire, { set: { listed: undefined } });',
      ],
    ],
    shows: 'listed twice',
  },
  'keep-the-alert-in-memory': {
    file: 'lib/scheduling/watch/tell.ts',
    edits: [
      ['noAlerts: [], alert: [alert]', 'noAlerts: [], alert: []'],
      ['await raiseUnsent(context, written)', 'await raiseAlert(context, alert)'],
    ],
    shows: 'untold',
    showsSoon: true,
  },
  'fresh-alert-id-on-repeat': {
    file: 'lib/scheduling/alerts/raise.ts',
    edits: [['const now = clock.now();', 'const now = clock.now(); alert = { ...alert, id: alert.id - (now % 1e6) };']],
    shows: 'told twice',
  },
};
