import { beforeEach, expect, it } from 'vitest';
import { useReceiver } from '../../support/alerts.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const receiver = useReceiver();

beforeEach(() => world.addRepo());

async function warningsOf(fields) {
  const { warnings } = await world.addSchedule(fields);
  return warnings.filter((warning) => warning.startsWith('expect_success_within'));
}

it.for([
  [{ entry: '0 12 * * *' }, '26h', undefined],
  [{ entry: '* * * * *' }, '5m', undefined],
  [{ entry: '0 12 * * *', last_day: '2027-01-08' }, '26h', undefined],
  [{ entry: '0 12 * * *' }, '24h', '2027-01-04T12:00:00Z is followed by 1d without'],
  [{ entry: '0 12 * * MON-FRI' }, '26h', '2027-01-08T12:00:00Z is followed by 3d without'],
  [{ entry: '* * * * MON-FRI' }, '5m', '2027-01-08T23:59:00Z is followed by 2d1m without'],
  [{ entry: '0 12 * * *', timezone: 'Europe/Berlin' }, '24h30m', '2027-10-30T10:00:00Z is followed by 1d1h without'],
  [
    { entry: '0 12 * * *', except: ['2027-05-01..2027-05-02'] },
    '26h',
    '2027-04-30T12:00:00Z is followed by 3d without',
  ],
])('compares the gaps of %j with %s', async ([times, within, gap]) => {
  await receiver.connect(world);
  expect(await warningsOf({ ...times, expect_success_within: within })).toEqual(
    gap ? [expect.stringContaining(gap)] : [],
  );
});

it('warns if no destination would be told of a silence', async () => {
  const nobody = [expect.stringContaining('will tell nobody')];
  await world.addRepo('other/app');
  await receiver.connect(world, { name: 'theirs', org: 'other' });
  expect(await warningsOf({ name: 'plain' })).toEqual([]);
  expect(await warningsOf({ name: 'uncovered', expect_success_within: '26h' })).toEqual(nobody);
  await receiver.connect(world, { org: 'acme' });
  expect(await world.ok('GET', '/api/v1/schedules/acme/app/uncovered')).not.toMatchObject({
    warnings: expect.arrayContaining(nobody),
  });
  expect(await warningsOf({ name: 'muted', expect_success_within: '26h', alerts: [] })).toEqual(nobody);
});
