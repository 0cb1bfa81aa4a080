import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { useReceiver } from '../../support/alerts.ts';
import { at, useWorld } from '../../support/world.ts';
import { raise } from './support.ts';

const world = useWorld();
const receiver = useReceiver();
let repo;

const lastText = () => receiver.requests.at(-1).json.text;

beforeEach(async () => {
  repo = await world.addRepo();
  await receiver.connect(world, { type: 'slack' });
});

it('tells a chat what failed, why and where to look', async () => {
  const id = await raise(world, repo, { branch: 'release/2', job: 'build', slot: at('11:00'), runId: 7 });
  await world.settle();
  expect(lastText().split('\n')).toEqual([
    'Schedule `noon` of `acme/app` on `release/2` is failing',
    'Reason: `it broke`',
    'Job: `build`',
    'Slot: 2027-01-04T11:00:00Z',
    '<http://127.0.0.1/acme/app/runs/7|Details>',
    `Alert ${id}`,
  ]);
});

const MARKUP =
  '` <!channel> <@U1> @here\r\n# *a* [b](https://x.test) www.x.test &lt;!all&gt; \u001b[2J\u202e\u2028``` \ud800';

it.each([1, 3])("keeps users' text inside inert code spans, in a message of %i", async (count) => {
  await world.ok('POST', '/api/v1/alerts/-/-/ops/test');
  const link = 'https://git.test/a|b>@here)`<!channel>?`|@all#<)';
  for (const scheduleId of range(count))
    await raise(world, repo, { scheduleId, branch: MARKUP, job: MARKUP, reason: MARKUP, link });
  await world.pass(3 * MINUTE);
  for (const { json } of receiver.requests.slice(1)) {
    const withoutLinks = json.text.replace(/<https?:[\w/.%?=&#-]+\|(Details|Delivery log)>/g, '');
    expect(withoutLinks).toContain('!channel');
    expect(withoutLinks).not.toMatch(/[<>\u202e\u2028]|[^\P{Cc}\n]|@\w|:\/\/|\w\.[a-z]|&\w+;/u);
    expect(withoutLinks.replace(/`[^`\n]+`/g, '')).toMatch(/^[\w\s:,.•]+$/);
    expect(json.text.isWellFormed()).toBe(true);
  }
  expect(receiver.requests.length).toBeGreaterThan(1);
});

it('leaves out a link that is not to a web page', async () => {
  await raise(world, repo, { link: 'javascript:alert(1)' });
  await world.settle();
  expect(lastText()).not.toMatch(/javascript|Details/);
});

it("fits a digest into Discord's limit, with the counts and a link to the rest", async () => {
  await raise(world, repo);
  await world.settle();
  for (const index of range(30)) {
    await raise(world, repo, { scheduleId: index, kind: index < 20 ? 'missed' : 'silent', reason: '@'.repeat(900) });
    world.time++;
  }
  await world.pass(3 * MINUTE);
  const lines = lastText().split('\n');
  expect(lastText().length).toBeLessThanOrEqual(2000);
  expect(lines[0]).toBe('30 alerts: 20 missed, 10 silent');
  expect(lines.at(-2)).toBe(`and ${30 - lines.filter((line) => line.startsWith('•')).length} more`);
  expect(lines.at(-1)).toContain('<http://127.0.0.1/-/alerts?log=ops&delivery=2|');
});
