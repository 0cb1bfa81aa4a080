import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { HostTimeout, NoAnswer } from '../../../lib/platform/host.ts';
import { guardHost } from '../../../lib/tenants/hosts/guard.ts';

const TIMEOUT = 10 * SECOND;
const pass = (time) => vi.advanceTimersByTimeAsync(time);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** `latency` says how long a repo's next answer takes. Each batch of calls returns a count of its calls in each state. */
function setUp(latency) {
  const sent = [];
  const answer = async (repo) => {
    sent.push(repo.name);
    const time = latency(repo.name);
    await new Promise((resolve) => setTimeout(resolve, Math.min(time, TIMEOUT)));
    if (time > TIMEOUT) throw new HostTimeout('no answer');
  };
  const forward = (repo) => answer(repo).catch((cause) => Promise.reject(new NoAnswer('no answer', { cause })));
  const host = guardHost({ resolve: answer, api: { forward } }, { now: () => Date.now() });
  const countStates = (call) => (count, name, url) => {
    const states = range(count).map(() => 'waiting');
    for (const index of range(count)) {
      const each = name ?? `repo${index}`;
      call({ org: 'acme', name: each, path: `acme/${each}`, url: url?.(each) }).then(
        () => (states[index] = 'answered'),
        (error) => (states[index] = error.name),
      );
    }
    return () =>
      Object.fromEntries(Object.entries(Object.groupBy(states, String)).map(([state, all]) => [state, all.length]));
  };
  return {
    sent,
    read: countStates((repo) => host.resolve(repo, 'refs/heads/main')),
    forward: countStates((repo) => host.api.forward(repo, {})),
  };
}

it("a repo that hangs keeps ten callers, and costs its host's other repos nothing", async () => {
  const { read, forward } = setUp((name) => (name === 'hung' ? Infinity : 50));
  const hung = read(400, 'hung');
  await pass(2 * SECOND);
  expect(hung()).toEqual({ waiting: 10, Unavailable: 390 });
  const [late, others] = [read(5, 'hung'), read(300)];
  await pass(50);
  expect([late(), others()]).toEqual([{ Unavailable: 5 }, { answered: 300 }]);
  await pass(8 * SECOND);
  const afterTimeout = forward(1, 'other');
  await pass(50);
  expect(afterTimeout()).toEqual({ answered: 1 });
});

it('a host that hangs keeps twenty callers, whatever their repos', async () => {
  const { read } = setUp(() => Infinity);
  const all = read(400);
  await pass(2 * SECOND);
  const newcomer = read(1, 'other');
  await pass(0);
  expect([all(), newcomer()]).toEqual([{ waiting: 20, Unavailable: 380 }, { Unavailable: 1 }]);
});

it.each([
  [(name) => `https://user:pass@one.test/${name}`, (name) => `https://two.test/${name}`],
  [(name) => `git@one.test:${name}`, (name) => `git@two.test:${name}`],
])('case %#: plain git remotes are one host only if they share a server', async (hungUrl, otherUrl) => {
  const { read } = setUp((name) => (name === 'other' ? 50 : Infinity));
  const hung = read(100, undefined, hungUrl);
  await pass(2 * SECOND);
  const other = read(1, 'other', otherUrl);
  await pass(50);
  expect([hung(), other()]).toEqual([{ waiting: 20, Unavailable: 80 }, { answered: 1 }]);
});

it('after a timeout nothing is sent for a pause that grows, until an answer comes', async () => {
  let latency = Infinity;
  const { read, sent } = setUp(() => latency);
  const timeOutAndPause = async (pause) => {
    const before = sent.length;
    read(3, 'app');
    await pass(TIMEOUT + pause - 1);
    const refused = read(1, 'app');
    await pass(1);
    expect([refused(), sent.length - before]).toEqual([{ Unavailable: 1 }, 3]);
  };
  for (const seconds of [5, 10, 20, 40, 60, 60]) await timeOutAndPause(seconds * SECOND);
  latency = 50;
  const recovered = read(400, 'app');
  await pass(50);
  expect(recovered()).toEqual({ answered: 400 });
  latency = Infinity;
  await timeOutAndPause(5 * SECOND);
});

it('a host that works through a herd has every call at once, and loses none', async () => {
  let queued = 0;
  const { read, sent } = setUp(() => ++queued * 20);
  const herd = read(400);
  await pass(0);
  expect(sent).toHaveLength(400);
  await pass(8 * SECOND);
  expect(herd()).toEqual({ answered: 400 });
});

it.each(['read', 'forward'])('a repo that is only slow serves the callers of %s when they come back', async (kind) => {
  const call = setUp(() => 6 * SECOND)[kind];
  const first = call(100, 'slow');
  await pass(9 * SECOND);
  const second = call(90, 'slow');
  await pass(6 * SECOND);
  expect([first(), second()]).toEqual([{ answered: 10, Unavailable: 90 }, { answered: 90 }]);
});

it('a forward is refused only before it is sent, and is not sent later', async () => {
  const { forward, sent } = setUp(() => Infinity);
  const all = forward(400);
  await pass(2 * SECOND);
  expect(all()).toEqual({ waiting: 20, Unavailable: 380 });
  await pass(60 * SECOND);
  expect([all(), sent.length]).toEqual([{ NoAnswer: 20, Unavailable: 380 }, 20]);
});

it('the first answer lets a whole herd of forwards through', async () => {
  const herd = setUp(() => 100).forward(400);
  await pass(200);
  expect(herd()).toEqual({ answered: 400 });
});
