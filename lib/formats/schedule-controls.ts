import { DAY } from '../base/clock.ts';

export const OVERLAPS = ['allow', 'skip', 'queue', 'replace'] as const;
export const CATCH_UPS = ['none', 'latest', 'all'] as const;
export type Overlap = (typeof OVERLAPS)[number];
export type CatchUp = (typeof CATCH_UPS)[number];

export const PRESETS = { daily: '0 2 * * *', weekly: '0 2 * * MON', monthly: '0 2 1 * *' } as const;

export const MAX_JITTER = DAY;

/** A schedule may set each of these. The operator's setting of the same name stands for one that it does not. */
export interface Controls {
  overlap: Overlap;
  catchUp: CatchUp;
  jitter: number;
  skipUnchanged: boolean;
  /** 0 for never. */
  pauseAfterFailures: number;
}

export function effectiveControls(schedule: Partial<Controls>, defaults: Controls): Controls {
  return {
    overlap: schedule.overlap ?? defaults.overlap,
    catchUp: schedule.catchUp ?? defaults.catchUp,
    jitter: schedule.jitter ?? defaults.jitter,
    skipUnchanged: schedule.skipUnchanged ?? defaults.skipUnchanged,
    pauseAfterFailures: schedule.pauseAfterFailures ?? defaults.pauseAfterFailures,
  };
}
