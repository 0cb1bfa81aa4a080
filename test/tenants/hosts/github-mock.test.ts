import { describe, expect, it } from 'vitest';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { exchangeFaults } from './github-description.ts';
import { GitHubLimits } from './github-limits.ts';

describe("GitHub's description", () => {
  const path = '/repositories/1/actions/workflows/ci.yml/dispatches';
  const faults = ({ query = '', status = 200, reply = { workflow_run_id: 1 }, ...request }) =>
    exchangeFaults(
      { method: 'POST', path, query: new URLSearchParams(query), body: { ref: 'main' }, ...request },
      { status, headers: new Headers({ 'content-type': 'application/json' }), text: JSON.stringify(reply) },
    ).join();

  it('accepts a dispatch', () => expect(faults({})).toBe(''));

  it.each([
    [{ method: 'PUT' }, 'no such operation'],
    [{ query: 'wait=1' }, 'additional properties wait'],
    [{ body: { inputs: {} } }, "required property 'ref'"],
    [{ status: 201 }, 'never answers 201'],
    [{ reply: { workflow_run_id: '1' } }, 'must be integer'],
    [{ reply: { run_id: 1 } }, 'additional properties run_id'],
  ])('refuses %j', (change, fault) => expect(faults(change)).toContain(fault));
});

it.each([
  ['points', 'POST /a', 180, {}, MINUTE],
  ['points', 'GET /a', 900, {}, MINUTE],
  ['at once', 'GET /a', 100, { latency: SECOND }, SECOND],
  ['hourly', 'GET /a', 50, { hourly: 50 }, 60 * MINUTE],
])('the limit "%s" lets %s through %i times', async (refusal, endpoint, allowed, options, wait) => {
  let time = 0;
  const limits = new GitHubLimits({ now: () => time }, options);
  const call = async (credential) => (await limits.serve(credential, endpoint, () => new Response())).status;
  for (const credential of range(allowed + 1).map(() => 'one')) await call(credential);
  expect([limits.refused.map((each) => each.refusal), await call('other')]).toEqual([[refusal], 200]);
  time += wait;
  expect(await call('one')).toBe(200);
});
