import { DAY } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';

export const REGISTRATION_LIFE = 7 * DAY;

/**
 * Returns the id of the runner registration that a token belongs to. Tokens in the older format hold no id, and are
 * stored under their hash.
 */
export function registrationId(token: string): string {
  return /^bfr_(\d{1,15})_/.exec(token)?.[1] ?? sha256(token);
}
