/** The options that control how a schedule fires, and the values that they accept. */
import { DAY } from '../base/clock.ts';

export const OVERLAPS = ['allow', 'skip', 'queue', 'replace'] as const;
export const CATCH_UPS = ['none', 'latest', 'all'] as const;
export type Overlap = (typeof OVERLAPS)[number];
export type CatchUp = (typeof CATCH_UPS)[number];

export const PRESETS = { daily: '0 2 * * *', weekly: '0 2 * * MON', monthly: '0 2 1 * *' } as const;

export const MAX_JITTER = DAY;

/** A schedule may set each of these. For any that it leaves out, the operator's setting of the same name applies. */
export interface Controls {
  /** What to do when a slot is due while the schedule's previous run is unfinished. */
  overlap: Overlap;
  /** Which of the slots missed during an outage still fire. */
  catchUp: CatchUp;
  /** The longest delay after a slot, in milliseconds. Each schedule gets a fixed delay, derived from its id. */
  jitter: number;
  /** Whether to skip a slot when the commit has not changed since the last successful run. */
  skipUnchanged: boolean;
  /** How many failures in a row pause the schedule. With 0, it is never paused. */
  pauseAfterFailures: number;
}

/** A forward is skipped or kept waiting only if its schedule asks for that, whatever the operator's defaults are. */
const FORWARD_DEFAULTS = { overlap: 'allow', skipUnchanged: false } as const;

export function effectiveControls(schedule: Partial<Controls> & { target?: string }, settings: Controls): Controls {
  const defaults = schedule.target === 'host' ? { ...settings, ...FORWARD_DEFAULTS } : settings;
  return {
    overlap: schedule.overlap ?? defaults.overlap,
    catchUp: schedule.catchUp ?? defaults.catchUp,
    jitter: schedule.jitter ?? defaults.jitter,
    skipUnchanged: schedule.skipUnchanged ?? defaults.skipUnchanged,
    pauseAfterFailures: schedule.pauseAfterFailures ?? defaults.pauseAfterFailures,
  };
}
