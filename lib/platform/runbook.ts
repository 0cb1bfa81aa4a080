/** What the alarms and `belfry doctor` agree on: when something is wrong, and where to read about it. */
import { MINUTE } from '../base/clock.ts';

/** The runbook's path from the package's root. */
export const RUNBOOK = 'docs/runbook.md';

/** The anchors of the runbook's headings. Deployed alarms link to them, so they must not change. */
export const SECTIONS = [
  'silent-tick',
  'late-fires',
  'backlog',
  'dead-letters',
  'errors',
  'throttles',
  'jobs-without-a-runner',
  'host-credentials',
  'undelivered-alerts',
] as const;
export type Section = (typeof SECTIONS)[number];

/** The tick looks far enough ahead to cover one lost tick. By the third lost tick, builds are late. */
export const MAX_TICK_SILENCE = 3 * MINUTE;
export const MAX_LATENESS = MINUTE;
/** Longer than a message takes to fail all its tries, unless each is a crash. */
export const MAX_BACKLOG_AGE = 15 * MINUTE;
export const MAX_JOB_WAIT = 15 * MINUTE;
