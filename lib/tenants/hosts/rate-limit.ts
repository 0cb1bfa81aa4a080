/** Recognizes a host's rate limit in a reply, and works out how long to wait. */
import { LRUCache } from 'lru-cache';
import { HOUR, MINUTE, SECOND, type Clock } from '../../base/clock.ts';
import { Throttled } from '../../base/errors.ts';
import type { RepoAddress } from '../../platform/host.ts';
import type { HostReply } from './reply.ts';

const FIRST_WAIT = MINUTE;
const LONGEST_BACKOFF = 16 * MINUTE;
/** No host's window is longer than this, and a wrong header must not delay a slot for days. */
const LONGEST_WAIT = HOUR + MINUTE;
/** A smaller reset is a number of seconds to wait, as proxies send it, rather than a Unix time. */
const EARLIEST_UNIX_TIME = 1e9;

/** GitLab refuses with a 400, before it has stored anything. */
const TOO_MANY_PIPELINES = '"Too many pipelines created in the last minute';

/** GitLab's words for a limit on one action, such as playing a pipeline schedule. */
const ONE_ENDPOINT = 'This endpoint has been requested too many times';

/** A host has limited a credential as a whole, and not only one repo or one action. */
export class CredentialLimited extends Throttled {}

/** How many requests a credential has for the hour, and how many are left until `resetAt`. */
export interface Quota {
  limit: number;
  left: number;
  resetAt: number;
}

/** It must not throw, because the request that it hears of has had its effect. */
export type QuotaListener = (repo: RepoAddress, quota: Quota) => Promise<void>;

export function readQuota({ headers }: HostReply, now: number): Quota | undefined {
  const read = (name: string): number => Number(headers.get(`x-ratelimit-${name}`) ?? NaN);
  const [limit, left, resetAt] = [read('limit'), read('remaining'), read('reset') * SECOND + SECOND];
  if (!(limit > 0 && left >= 0 && resetAt > now)) return undefined;
  return { limit, left, resetAt: Math.min(resetAt, now + LONGEST_WAIT) };
}

/** For a reply that is a rate limit: whether the credential's other requests would be refused too. */
export function limitsCredential({ body }: HostReply): boolean {
  return !body.includes(TOO_MANY_PIPELINES) && !body.includes(ONE_ENDPOINT);
}

export function isRateLimit({ status, headers, body }: HostReply): boolean {
  if (status === 400) return body.includes(TOO_MANY_PIPELINES);
  if (status !== 403) return status === 429;
  return headers.has('retry-after') || isUsedUp(headers) || /rate limit|abuse detection/i.test(body.toString());
}

/** How long the host has asked callers to wait, if it has. */
export function requestedWait(headers: Headers, now: number): number | undefined {
  const wait = retryAfter(headers, now) ?? untilReset(headers, now);
  return wait === undefined ? undefined : Math.min(Math.max(wait, SECOND), LONGEST_WAIT);
}

function retryAfter(headers: Headers, now: number): number | undefined {
  const value = headers.get('retry-after') ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * SECOND;
  return value.endsWith('GMT') && Date.parse(value) > now ? Date.parse(value) - now : undefined;
}

/** GitHub names the end of the hourly window in every answer, also when it is another limit that refuses. */
function untilReset(headers: Headers, now: number): number | undefined {
  if (!isUsedUp(headers)) return undefined;
  const reset = Number(headers.get('x-ratelimit-reset') ?? headers.get('ratelimit-reset'));
  const wait = reset < EARLIEST_UNIX_TIME ? reset * SECOND : reset * SECOND - now;
  return wait > 0 ? wait + SECOND : undefined;
}

function isUsedUp(headers: Headers): boolean {
  return (headers.get('x-ratelimit-remaining') ?? headers.get('ratelimit-remaining')) === '0';
}

/**
 * The wait after a rate limit that names no time. It starts at a minute, and doubles whenever the same request is
 * refused again after its wait.
 */
export class Backoff {
  readonly #clock: Clock;
  readonly #waits = new LRUCache<string, { length: number; endsAt: number }>({ max: 10_000 });

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  next(request: string): number {
    const now = this.#clock.now();
    const last = this.#waits.get(request);
    // A herd that is refused together must not double the wait once for each of its slots.
    if (last && now < last.endsAt - SECOND) return last.length;
    const continues = last !== undefined && now < last.endsAt + last.length;
    const length = continues ? Math.min(2 * last.length, LONGEST_BACKOFF) : FIRST_WAIT;
    this.#waits.set(request, { length, endsAt: now + length });
    return length;
  }

  reset(request: string): void {
    this.#waits.delete(request);
  }
}
