export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Times are Unix milliseconds everywhere except in the HTTP API, which uses seconds. */
export interface Clock {
  now(): number;
  /** Resolves once `now()` has reached `time`, never before. */
  sleepUntil(time: number): Promise<void>;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  async sleepUntil(time) {
    // A timer may fire a millisecond early by the wall clock, and the wall clock may be set back meanwhile.
    while (Date.now() < time) await new Promise((resolve) => setTimeout(resolve, time - Date.now()));
  },
};

export function toSeconds(time: number): number {
  return Math.floor(time / SECOND);
}

/** Formats a time as ISO 8601 in UTC, to the second. */
export function toIso(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
}
