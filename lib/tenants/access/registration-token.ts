import { DAY } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';

export const REGISTRATION_LIFE = 7 * DAY;

/** A token carries its id. One that was made before registrations had ids is known by its hash. */
export function registrationId(token: string): string {
  return /^bfr_(\d{1,15})_/.exec(token)?.[1] ?? sha256(token);
}
