/** A `warning` is worth a look, but stops no build that Belfry could have started. */
export const STATUSES = ['ok', 'warning', 'problem'] as const;

/** One thing that `belfry doctor` has seen. */
export interface Finding {
  status: (typeof STATUSES)[number];
  summary: string;
  /** What to do about it. */
  advice?: string;
}
