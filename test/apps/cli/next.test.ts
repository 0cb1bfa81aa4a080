import { afterEach, expect, test, vi } from 'vitest';
import { belfry } from './support.ts';

afterEach(() => vi.unstubAllEnvs());

test('prints slots and a description as JSON, counting from the clock', async () => {
  const { code, stdout } = await belfry(['next', '0 9 * * *', '--timezone', 'Asia/Tokyo', '--count', '2', '--json']);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    next: ['2027-01-02T00:00:00Z', '2027-01-03T00:00:00Z'],
    description: 'At 09:00 (Asia/Tokyo)',
  });
});

test("shows people the zone's own clock", async () => {
  const { stdout } = await belfry(['next', 'TZ=America/New_York 30 2 * * *', '--from', '2027-03-14']);
  expect(stdout).toMatch(/^2027-03-14T07:00:00Z +Sun.*03:00/m);
});

test.each([
  ['2027-03-14', '2027-03-14T00:01:00Z'],
  ['2027-03-14T07:00', '2027-03-14T07:01:00Z'],
  [' 2027-03-14 07:00:59.999999 ', '2027-03-14T07:01:00Z'],
  ['2027-03-14t07:00:00z', '2027-03-14T07:01:00Z'],
  ['2027-03-14T07:00:00+05:30', '2027-03-14T01:31:00Z'],
  ['2027-03-14T07:00:00-0800', '2027-03-14T15:01:00Z'],
])("--from %j does not depend on the machine's zone", async (from, first) => {
  vi.stubEnv('TZ', 'Pacific/Auckland');
  const { stdout } = await belfry(['next', '* * * * *', '--from', from, '--json']);
  expect(JSON.parse(stdout).next[0]).toBe(first);
});

test('warnings stay out of the JSON', async () => {
  const { stdout, stderr } = await belfry(['next', '* 2 * * *', '--json']);
  expect(JSON.parse(stdout).next).toHaveLength(5);
  expect(stderr).toMatch(/^warning: .*60 times/);
});

test.each([
  [
    ['0 2 * * SAT', '0 6 LW * *', '-n', '2', '--from', '2027-01-28'],
    ['2027-01-29T06:00:00Z', '2027-01-30T02:00:00Z'],
  ],
  [
    ['--every', '2w at 02:30', '--first-day', '2027-03-15', '--timezone', 'Europe/Berlin', '-n', '2'],
    ['2027-03-15T01:30:00Z', '2027-03-29T00:30:00Z'],
  ],
  [
    ['--every', '90m', '--from', '2027-02-01T10:00:20', '-n', '2'],
    ['2027-02-01T11:30:00Z', '2027-02-01T13:00:00Z'],
  ],
  [['--at', '2027-03-01T09:00', '--timezone', 'Asia/Tokyo'], ['2027-03-01T00:00:00Z']],
  [['--at', '2020-03-01T09:00'], []],
])('lists the slots of %j', async (args, next) => {
  const { stdout } = await belfry(['next', ...args, '--json']);
  expect(JSON.parse(stdout).next).toEqual(next);
});

test.each([
  [[], /Give either/],
  [['@daily', '--every', '2d'], /Give either/],
  [['--every', '2 fortnights'], /not an interval/],
  [['--every', '2d', '--first-day', '2027-02-30'], /real date/],
  [['61 * * * *'], /61/],
  [[''], /empty/i],
  [['0', '2', 'a.txt'], /in quotes/],
  [['@daily', '--timezone', 'Mars/Olympus'], /Mars\/Olympus/],
  [['@daily', '--from', '2027-02-30'], /real date/],
  [['@daily', '--from', '2027-02-03T25:00'], /real date/],
  [['@daily', '--from', 'March 3'], /ISO 8601/],
  [['@daily', '--count', '0'], /1 to 10000/],
  [['@daily', '--count', '10001'], /1 to 10000/],
])('refuses %j', async (args, cause) => {
  const result = await belfry(['next', ...args]);
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
  expect(result.stderr).not.toMatch(/\n\s+at /);
});
