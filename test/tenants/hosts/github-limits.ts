import { HOUR, MINUTE, SECOND } from '../../../lib/base/clock.ts';

const AT_ONCE = 100;
const POINTS_A_MINUTE = 900;

/**
 * GitHub's documented limits for each credential: requests in an hour, requests at once, and points in any minute for
 * each endpoint, of which a read costs 1 and a write 5. Set one as `forge.limits` to have the mock enforce them.
 */
export class GitHubLimits {
  /** `{ time, credential, endpoint, refusal }` of every request. */
  calls = [];
  #credentials = new Map();

  /** A virtual clock stands still during a request, so each also counts as under way for `latency` after its start. */
  constructor(clock, { hourly = 5000, latency = 0 } = {}) {
    Object.assign(this, { clock, hourly, latency });
  }

  get refused() {
    return this.calls.filter(({ refusal }) => refusal);
  }

  async serve(credential, endpoint, answer) {
    const time = this.clock.now();
    const state = this.#credentials.get(credential) ?? { resetAt: 0, recent: [] };
    this.#credentials.set(credential, state);
    if (time >= state.resetAt) Object.assign(state, { used: 0, resetAt: time + HOUR });
    state.recent = state.recent.filter((call) => call.time > time - MINUTE || call.isOpen);

    const call = { time, credential, endpoint, points: endpoint.startsWith('GET ') ? 1 : 5 };
    call.refusal = this.#whyRefused(state, call);
    this.calls.push(call);
    const reply = call.refusal ? refusalOf(call) : await this.#count(state, call, answer);
    reply.headers.set('x-ratelimit-limit', String(this.hourly));
    reply.headers.set('x-ratelimit-remaining', String(this.hourly - state.used));
    reply.headers.set('x-ratelimit-reset', String(Math.ceil(state.resetAt / SECOND)));
    return reply;
  }

  #whyRefused({ used, recent }, { time, endpoint, points }) {
    if (used >= this.hourly) return 'hourly';
    if (recent.filter((call) => call.isOpen || call.time > time - this.latency).length >= AT_ONCE) return 'at once';
    const spent = recent.reduce((sum, call) => sum + (call.endpoint === endpoint ? call.points : 0), 0);
    return spent + points > POINTS_A_MINUTE ? 'points' : undefined;
  }

  async #count(state, call, answer) {
    state.used++;
    state.recent.push(Object.assign(call, { isOpen: true }));
    const reply = await answer();
    call.isOpen = false;
    if (reply.status === 304) state.used--;
    return reply;
  }
}

function refusalOf({ refusal }) {
  if (refusal === 'hourly') return Response.json({ message: 'API rate limit exceeded' }, { status: 403 });
  const headers = { 'retry-after': '60' };
  return Response.json({ message: 'You have exceeded a secondary rate limit.' }, { status: 403, headers });
}
