import { SECOND, type Clock } from '../../base/clock.ts';

/** One call to a host, from when it is sent until it ends, whether or not its caller still waits for it. */
export interface HostCall {
  repo: string;
  /** It has an effect, such as a build, so its caller cannot leave before the answer. */
  mustComplete: boolean;
  sentAt: number;
}

export interface Share {
  /** How many callers may go on waiting once no answers come. */
  calls: number;
  /** How many repos must be affected. A host is not at fault for one repo that hangs. */
  repos: number;
}

/** How long there may be no answer at all before callers are sent away. */
export const PATIENCE = 2 * SECOND;
/** Outlasts the longest backoff of a queue, so that everyone who was sent away has come back. */
const SLOW_PERIOD = 90 * SECOND;
const FIRST_PAUSE = 5 * SECOND;
const LONGEST_PAUSE = 60 * SECOND;

/**
 * Whether one repo, or one whole host, is answering. Only silence counts against it: a host that works through a herd
 * is slow for each caller, but its answers keep coming.
 *
 * Waits are measured by `performance.now()`, which stands still while the machine sleeps, as the calls' own timeouts do.
 */
export class Circuit {
  readonly #share: Share;
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #calls = new Set<HostCall>();
  readonly #timedOutRepos = new Set<string>();
  #answeredAt = -Infinity;
  #hasSentAway = false;
  #slow = { patience: PATIENCE, until: 0 };
  #pause = { length: 0, until: 0 };

  constructor(share: Share, clock: Clock) {
    this.#share = share;
    this.#clock = clock;
  }

  /** Whether a new call is to fail at once. */
  refusesCalls(): boolean {
    if (this.#clock.now() < this.#pause.until) return true;
    return this.#noteSentAway(this.#fillShare(this.#stalledCalls()));
  }

  /** Whether a call's caller is to stop waiting. The oldest stay, so that a slow host still gets some work done. */
  dismisses(call: HostCall): boolean {
    const calls = this.#stalledCalls();
    return this.#noteSentAway(this.#fillShare(calls) && calls.indexOf(call) >= this.#share.calls);
  }

  /** Calls that must complete cannot be dismissed, so more than a share of them go only where answers come from. */
  hasRoomToComplete(): boolean {
    if (performance.now() - this.#answeredAt < this.#patience()) return true;
    return !this.#noteSentAway(this.#fillShare([...this.#calls].filter(({ mustComplete }) => mustComplete)));
  }

  add(call: HostCall): void {
    this.#calls.add(call);
  }

  remove(call: HostCall): void {
    this.#calls.delete(call);
  }

  noteAnswer(call: HostCall): void {
    const now = performance.now();
    const patience = 2 * (now - call.sentAt);
    // It is slow, not hung. Those who were sent away would be sent away on every try, unless they get more time.
    if (this.#hasSentAway && patience > this.#patience()) this.#slow = { patience, until: now + SLOW_PERIOD };
    this.#hasSentAway = false;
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
    this.#slow = { patience: PATIENCE, until: 0 };
  }

  #patience(): number {
    return performance.now() < this.#slow.until ? this.#slow.patience : PATIENCE;
  }

  /** A young call is not among them, or a healthy repo would be counted along with one that hangs. */
  #stalledCalls(): HostCall[] {
    const limit = performance.now() - this.#patience();
    return this.#answeredAt > limit ? [] : [...this.#calls].filter(({ sentAt }) => sentAt <= limit);
  }

  #fillShare(calls: HostCall[]): boolean {
    return calls.length >= this.#share.calls && new Set(calls.map(({ repo }) => repo)).size >= this.#share.repos;
  }

  #noteSentAway(isSentAway: boolean): boolean {
    this.#hasSentAway ||= isSentAway;
    return isSentAway;
  }
}
