import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** Every derived id is at least this, which sets it apart from a counted one. */
export const SMALLEST_DERIVED_ID = 2 ** 52;

/** A 16-digit safe integer that the same parts always give, so that a retry finds what the first try made. */
export function deriveId(...parts: (string | number)[]): number {
  const digest = hash('sha256', JSON.stringify(parts), 'buffer');
  return SMALLEST_DERIVED_ID + Number(digest.readBigUInt64BE() >> 12n);
}

export function randomToken(): string {
  return randomBytes(24).toString('hex');
}

/** Enough for storing tokens: they are random, so there is nothing to guess from. */
export function sha256(text: string): string {
  return hash('sha256', text);
}

/** Takes the same time wherever the two differ. */
export function sameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(one)), Buffer.from(sha256(other)));
}
