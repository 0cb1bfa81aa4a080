/** Recognizes a host's rate limit in a reply, and works out how long to wait. */
import { LRUCache } from 'lru-cache';
import { HOUR, MINUTE, SECOND, type Clock } from '../../base/clock.ts';
import type { HostReply } from './reply.ts';

const FIRST_WAIT = MINUTE;
const LONGEST_BACKOFF = 16 * MINUTE;
/** No host's window is longer than this, and a wrong header must not delay a slot for days. */
const LONGEST_WAIT = HOUR + MINUTE;
/** A smaller reset is a number of seconds to wait, as proxies send it, rather than a Unix time. */
const EARLIEST_UNIX_TIME = 1e9;

/** GitLab refuses with a 400, before it has stored anything. */
const TOO_MANY_PIPELINES = '"Too many pipelines created in the last minute';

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
