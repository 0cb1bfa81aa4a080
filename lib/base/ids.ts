import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** Every derived id is at least this large, so it cannot be confused with an id that comes from a counter. */
export const SMALLEST_DERIVED_ID = 2 ** 52;

/**
 * Hashes the parts to a 16-digit safe integer. The same parts give the same id, so a retry finds what the first try
 * created.
 */
export function deriveId(...parts: (string | number)[]): number {
  const digest = hash('sha256', JSON.stringify(parts), 'buffer');
  return SMALLEST_DERIVED_ID + Number(digest.readBigUInt64BE() >> 12n);
}

export function randomToken(): string {
  return randomBytes(24).toString('hex');
}

/** Returns the hash in hex. Tokens can be stored this way without a salt, because they are too random to guess. */
export function sha256(text: string): string {
  return hash('sha256', text);
}

/** Compares two secrets in constant time, so that timing does not reveal where they differ. */
export function sameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(one)), Buffer.from(sha256(other)));
}
