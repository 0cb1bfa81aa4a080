import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { SCHEDULE_FIELDS } from '../../../lib/formats/schedule-fields.ts';
import { schedulesFileJsonSchema } from '../../../lib/formats/schedules-file/json-schema.ts';
import { parseSchedulesFile } from '../../../lib/formats/schedules-file/parse.ts';

const read = (text, options) => parseSchedulesFile(Buffer.from(text), options);
const lines = (problems) => problems.map(({ line, column, message }) => `${line}:${column} ${message}`);
const one = (...fields) => `schedules:\n  a:\n${fields.map((field) => `    ${field}\n`).join('')}`;
const DAILY = "entry: '0 2 * * *'";

const FULL = one(
  "cron: ' 30 2 * * MON-FRI '",
  'timezone: Europe/Berlin',
  'branch: refs/heads/release',
  'workflow: ./.github/workflows/nightly.yml',
  'target: host',
  'inputs: {level: 3, fast: true, on: no}',
  'enabled: false',
  'pause_note: frozen',
  'overlap: queue',
  'catch_up: latest',
  'jitter: 10m',
  'skip_unchanged: true',
  'pause_after_failures: 3',
  'starts_at: 2027-01-01T00:00:00Z',
  'ends_at: 2000000000',
  'first_day: 2027-01-05',
  'last_day: 2028-01-05',
);

it('reads every field as the API stores it', () => {
  const fields = {
    entry: '30 2 * * MON-FRI',
    timezone: 'Europe/Berlin',
    branch: 'release',
    workflow: '.github/workflows/nightly.yml',
    target: 'host',
    inputs: '{"level":3,"fast":true,"on":"no"}',
    active: false,
    pauseNote: 'frozen',
    overlap: 'queue',
    catchUp: 'latest',
    jitter: 10 * MINUTE,
    skipUnchanged: true,
    pauseAfterFailures: 3,
    startsAt: Date.UTC(2027, 0),
    endsAt: 2e12,
    firstDay: '2027-01-05',
    lastDay: '2028-01-05',
  };
  expect(read(FULL)).toEqual({ schedules: [{ name: 'a', line: 2, column: 3, fields }], errors: [], warnings: [] });
});

it('leaves out empty fields, and expands presets and aliases', () => {
  const { schedules } = read("schedules:\n  1.10: &a {preset: daily, branch: , timezone: '', inputs: {}}\n  b: *a");
  const fields = { entry: '0 2 * * *' };
  expect(schedules.map(({ name, fields }) => [name, fields])).toStrictEqual([
    ['1.10', fields],
    ['b', fields],
  ]);
});

it.each([
  ["entry: ['0 2 * * *', '0 14 * * *']", { entry: '0 2 * * *', entries: ['0 2 * * *', '0 14 * * *'] }],
  ["cron: ['0 2 * * *']", { entry: '0 2 * * *' }],
  ['at: 2027-03-01T09:00', { entry: '', at: '2027-03-01T09:00' }],
  ['every: 14d, first_day: 2027-01-04', { entry: '', every: '14d', firstDay: '2027-01-04' }],
  [
    'preset: daily, branches: release/*, except: 2027-05-01, alerts: ops',
    { entry: '0 2 * * *', branches: ['release/*'], except: ['2027-05-01'], alerts: ['ops'] },
  ],
  ['preset: daily, branches: [], except: [], alerts: [], retries: 0', { entry: '0 2 * * *', alerts: [] }],
])('reads %s', (text, fields) => {
  const { schedules, errors } = read(`schedules:\n  a: {${text}}`);
  expect([errors, schedules[0]?.fields]).toStrictEqual([[], fields]);
});

it.each([
  ['a byte order mark and CRLF', Buffer.from(`\ufeff${FULL.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${FULL}`, 'utf16le')],
])('reads a file with %s like a clean one', (_name, bytes) => {
  expect(parseSchedulesFile(bytes)).toEqual(read(FULL));
});

it.each(['', '# none yet\n', 'schedules:\n', 'schedules: {}'])('takes %j as having no schedules', (text) => {
  expect(read(text)).toEqual({ schedules: [], errors: [], warnings: [] });
});

const many = `schedules:\n${Array.from({ length: 201 }, (_, index) => `  s${index}: {preset: daily}\n`).join('')}`;

it.each([
  ['- a', /^1:1 The file must be a mapping/],
  ['schedule: {}', /^1:1 Unknown key "schedule"/],
  ['schedules:\n  - name: a', /^2:3 "schedules" must map/],
  ["schedules:\n  a: '0 2 * * *'", /^2:6 A schedule must be a mapping/],
  ['schedules:\n  a:', /^2:3 "a" needs an "entry"/],
  ['schedules:\n  a~b: {preset: daily}', /^2:3 The name "a~b"/],
  ['schedules:\n  a: {preset: daily}\n  a: {preset: weekly}', /^3:3 "a" is already on line 2/],
  [one(DAILY, DAILY), /^4:5 "entry" is already on line 3/],
  [one(DAILY, "cron: '0 3 * * *'"), /^4:5 Give either "entry" or "cron"/],
  [one(DAILY, 'preset: daily'), /^4:5 Give either "entry" or "preset"/],
  [one("entry: '0 25 * * *'"), /^3:12 .*25/],
  [one("entry: '0 0 30 2 *'"), /^3:12 .*never fires/],
  [one("entry: '*/5 * * * *'"), /^3:12 .*minimum interval is 1h/],
  [one(DAILY, 'timezone: Mars/Olympus'), /^4:15 .*Mars/],
  [one(DAILY, 'overlap: never'), /^4:14 overlap: .*"skip"/],
  [one(DAILY, 'workflow: ../x.yml'), /^4:15 workflow: .*inside the repo/],
  [one(DAILY, 'inputs: {a: [1]}'), /^4:17 inputs.a: expected text/],
  [one(DAILY, 'first_day: 2027-02-01', 'last_day: 2027-01-01'), /^5:15 last_day: is before/],
  [one(DAILY, 'ends_at: 2027-02-01'), /^4:14 .*use last_day/],
  [one(DAILY, 'time_zone: UTC'), /^4:5 Unknown field "time_zone".*timezone/],
  [one(DAILY, 'constructor: 1'), /^4:5 Unknown field/],
  [one(DAILY, 'name: b'), /^4:5 "name" is not supported/],
  [one("cron: ['0 2 * * *', 5]"), /^3:25 cron.1: /],
  [one('entry: []'), /^2:3 "a" needs an "entry"/],
  [one("entry: ['0 2 * * *']", "entries: ['0 3 * * *']"), /^4:5 Give either "entry" or "entries"/],
  [one('every: 14d', 'at: 2027-03-01T09:00'), /^4:5 Give either "every" or "at"; .* "14d at 09:00"/],
  [one(DAILY, 'branches: [1.10]'), /^4:16 branches.0: .* quote one that looks like a number/],
  [one('every: 14'), /^3:12 every: expected an interval/],
  [one(DAILY, 'branch: main', 'branches: [main]'), /^5:5 Give either "branch" or "branches"/],
  [one(DAILY, 'branches:', '  - main', '  - 1.10'), /^6:9 branches.1: /],
  [one(DAILY, 'retries: -1'), /^4:14 retries: /],
  [one(DAILY, 'retry_delay: soon'), /^4:18 retry_delay: expected seconds or a duration/],
  [one(DAILY, "alerts: [ops, 'a b']"), /^4:19 alerts.1: /],
  [many, /^202:3 The file may have 200 schedules/],
  [' '.repeat(512 * 1024 + 1), /^1:1 The file is larger than 512 KiB/],
])('names the place and cause of error %#', (text, error) => {
  expect(lines(read(text, { minInterval: HOUR }).errors)).toEqual([expect.stringMatching(error)]);
});

it('warns of what is probably not meant', () => {
  expect(lines(read(one(DAILY, 'pause_note: why', 'inputs: {node: 22.10}')).warnings)).toEqual([
    expect.stringMatching(/^4:17 "pause_note" has no effect/),
    expect.stringMatching(/^5:20 YAML reads 22.10 as the number 22.1/),
  ]);
});

describe('the JSON Schema', () => {
  const docs = (path) => readFileSync(new URL(`../../../docs/${path}`, import.meta.url), 'utf8');
  const schema = JSON.parse(docs('reference/schedules.schema.json'));
  const isValid = addFormats(new Ajv({ allowUnionTypes: true })).compile(schema);

  it('is current; if it is not, run "npm run docs"', () => {
    expect(schema).toEqual(schedulesFileJsonSchema());
  });

  it('has each field of the API', () => {
    const fields = Object.keys(schema.properties.schedules.additionalProperties.properties);
    expect([...fields, 'name'].sort()).toEqual([...Object.keys(SCHEDULE_FIELDS), 'cron'].sort());
  });

  it.each([
    [FULL, true],
    [/```yaml\n([^`]+)```/.exec(docs('guides/schedules-file.md'))[1], true],
    ['', true],
    [one('timezone: UTC'), false],
    [one(DAILY, 'preset: daily'), false],
    [one(DAILY, 'retries: 2', 'branches: main', 'except: [2027-05-01]', 'alerts: []'), true],
    [one("entry: ['0 2 * * *', '0 14 * * *']"), true],
    [one('every: 14d', 'first_day: 2027-01-04'), true],
    [one('at: 2027-03-01T09:00'), true],
    [one(DAILY, 'every: 14d'), false],
    [one(DAILY, 'retries: twice'), false],
    [one(DAILY, 'overlap: never'), false],
    ['schedules:\n  a b: {preset: daily}', false],
  ])('agrees with the parser on file %#', (text, expected) => {
    expect([isValid(parse(text)), read(text).errors.length === 0]).toEqual([expected, expected]);
  });
});
