import { SECOND, type Clock } from '../../base/clock.ts';

/** One call to a host, from when it is sent until it ends, whether or not its caller still waits for it. */
export interface HostCall {
  repo: string;
  /** The call has an effect, such as starting a build, so its caller must wait for the answer. */
  mustComplete: boolean;
  sentAt: number;
}

/** How much of this process one repo or one server may occupy while it does not answer. */
export interface Share {
  /** How many callers may go on waiting once no answers come. */
  calls: number;
  /** How many repos must be affected. One repo that hangs does not mean that its whole server does. */
  repos: number;
}

/** How long there may be no answer at all before callers are rejected. */
export const STALL_THRESHOLD = 2 * SECOND;
/**
 * How long a raised stall threshold lasts. This exceeds a queue's longest backoff, so that every rejected message is
 * retried within it.
 */
const SLOW_PERIOD = 90 * SECOND;
const FIRST_PAUSE = 5 * SECOND;
const LONGEST_PAUSE = 60 * SECOND;

/**
 * A circuit breaker for one repo or one whole server. It reacts only to silence, not to errors or latency: a host that
 * works through a herd is slow for each caller, but its answers keep coming.
 *
 * While calls are stalled, callers beyond the share are rejected. After a timeout, all calls are refused for a pause,
 * which doubles with each further timeout. Any answer ends both.
 *
 * Waits are measured by `performance.now()`, which stands still while the machine sleeps, as the calls' own timeouts
 * do.
 */
export class Circuit {
  readonly #share: Share;
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #calls = new Set<HostCall>();
  readonly #timedOutRepos = new Set<string>();
  #answeredAt = -Infinity;
  /** Whether a caller has been rejected since the last answer. */
  #hasRejected = false;
  #slow = { threshold: STALL_THRESHOLD, until: 0 };
  #pause = { length: 0, until: 0 };

  constructor(share: Share, clock: Clock) {
    this.#share = share;
    this.#clock = clock;
  }

  /** Whether a new call is to fail at once. */
  refusesCalls(): boolean {
    if (this.#clock.now() < this.#pause.until) return true;
    const isFull = this.#fillsShare(this.#stalledCalls());
    if (isFull) this.#hasRejected = true;
    return isFull;
  }

  /** Whether a call's caller is to stop waiting. The oldest stay, so that a slow host still gets some work done. */
  dismisses(call: HostCall): boolean {
    const calls = this.#stalledCalls();
    const isBeyondShare = this.#fillsShare(calls) && calls.indexOf(call) >= this.#share.calls;
    if (isBeyondShare) this.#hasRejected = true;
    return isBeyondShare;
  }

  /**
   * Whether a call that must complete may be sent. Its caller cannot be dismissed later, so more than a share of such
   * calls are allowed only while answers keep coming.
   */
  hasRoomToComplete(): boolean {
    if (performance.now() - this.#answeredAt < this.#stallThreshold()) return true;
    const isFull = this.#fillsShare([...this.#calls].filter(({ mustComplete }) => mustComplete));
    if (isFull) this.#hasRejected = true;
    return !isFull;
  }

  add(call: HostCall): void {
    this.#calls.add(call);
  }

  remove(call: HostCall): void {
    this.#calls.delete(call);
  }

  noteAnswer(call: HostCall): void {
    const now = performance.now();
    const threshold = 2 * (now - call.sentAt);
    // The host is slow, not hung. Raise the threshold, or the rejected callers would be rejected on every retry.
    if (this.#hasRejected && threshold > this.#stallThreshold()) this.#slow = { threshold, until: now + SLOW_PERIOD };
    this.#hasRejected = false;
    this.#answeredAt = now;
    this.#timedOutRepos.clear();
    this.#pause = { length: 0, until: 0 };
  }

  noteTimeout(call: HostCall): void {
    const now = this.#clock.now();
    // Calls that time out together count once, and not at all if another was answered meanwhile.
    if (this.#answeredAt > call.sentAt || now < this.#pause.until) return;
    if (this.#timedOutRepos.size < this.#share.repos) this.#timedOutRepos.add(call.repo);
    if (this.#timedOutRepos.size < this.#share.repos) return;
    const length = Math.min(2 * this.#pause.length || FIRST_PAUSE, LONGEST_PAUSE);
    this.#pause = { length, until: now + length };
    this.#slow = { threshold: STALL_THRESHOLD, until: 0 };
  }

  #stallThreshold(): number {
    return performance.now() < this.#slow.until ? this.#slow.threshold : STALL_THRESHOLD;
  }

  /**
   * The calls that have waited past the threshold, if no answer came meanwhile. Recent calls are left out, or a healthy
   * repo would be counted along with one that hangs.
   */
  #stalledCalls(): HostCall[] {
    const limit = performance.now() - this.#stallThreshold();
    return this.#answeredAt > limit ? [] : [...this.#calls].filter(({ sentAt }) => sentAt <= limit);
  }

  #fillsShare(calls: HostCall[]): boolean {
    return calls.length >= this.#share.calls && new Set(calls.map(({ repo }) => repo)).size >= this.#share.repos;
  }
}
