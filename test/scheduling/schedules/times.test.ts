/** Several entries, intervals and single times, through the API, the sync, the tick and the worker. */
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { DAY, HOUR, MINUTE, toIso } from '../../../lib/base/clock.ts';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { CI, useForge } from '../../tenants/hosts/support.ts';

const world = useWorld();
const BASE = '/api/v1/schedules/acme/app';
const NOON = `${BASE}/noon`;

const ADOPTED = ONE_JOB.replace('workflow_dispatch', '{workflow_dispatch: {inputs: {belfry_schedule: {}}}}');

const add = (fields) => world.addSchedule({ entry: undefined, ...fields });
const show = () => world.ok('GET', NOON);
const iso = (seconds) => toIso(seconds * 1000);
const slots = async (name) =>
  (await world.fires(name)).map((fire) => `${iso(fire.scheduled_for).slice(5, 16)} ${fire.outcome}`);
const preview = (query) => world.ok('GET', `/api/v1/schedules/preview?${new URLSearchParams(query)}`);

/** Skips the ticks before the schedule's next slot, which would find nothing, and lets that slot fire. */
async function passNextSlot() {
  const slot = (await show()).next_run * 1000;
  world.time = Math.max(world.time, slot - 3 * MINUTE);
  await world.passTo(slot + 1000);
}

function pushFile(schedules) {
  world.host.push('acme/app', { '.belfry/schedules.yml': stringify({ schedules }) });
  return world.ok('POST', '/api/v1/repos/acme/app/sync');
}

it('fires on the last weekday of the month, also under on.schedule', async () => {
  await world.addRepo('acme/app', {
    [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', "{schedule: [{cron: '0 9 LW * *'}]}"),
  });
  const [declared] = await world.ok('GET', BASE);
  await add({ entry: '0 9 LW * *' });
  await passNextSlot();
  await passNextSlot();
  expect(await slots()).toEqual(['01-29T09:00 started', '02-26T09:00 started']);
  expect(await slots(declared.name)).toEqual(await slots());
});

it('adds nothing to the due index for a schedule with one entry', async () => {
  await world.addRepo();
  const { id, repo } = await world.addSchedule();
  const { timing } = await world.context.table.get(scheduleKey(repo.id, id));
  expect(Object.keys(timing).sort()).toEqual(['cursor', 'entry', 'id', 'offset', 'repoId', 'revision', 'timezone']);
});

describe('several entries', () => {
  const entries = ['0,4 12 * * *', 'TZ=Europe/Berlin 0,2 13 * * *'];

  it('fire once where they coincide, and tell the run which entry it was', async () => {
    const shown = "run-name: '${{ github.event.schedule }} / ${{ github.event.inputs.belfry_schedule }}'\n";
    const text = shown + ADOPTED;
    await world.addRepo('acme/app', { [WORKFLOW]: text });
    await add({ entries, inputs: { belfry_schedule: entries[0] } });
    await world.passTo('12:05');
    expect(await slots()).toEqual(['01-04T12:00 started', '01-04T12:02 started', '01-04T12:04 started']);
    const expected = [0, 1, 0].map((index) => `${entries[index]} / ${entries[index]}`);
    expect((await world.runs()).map(({ title }) => title)).toEqual(expected);
  });

  it('keep each jittered fire before the next slot of any of them', async () => {
    await world.addRepo();
    const { jitter_offset } = await add({ entries, jitter: '1h' });
    expect(jitter_offset).toBeGreaterThan(120);
    await world.passTo('12:04');
    const delays = (await world.runs()).map((run) => run.created_at - run.scheduled_for);
    expect(delays).toEqual([jitter_offset % 120, jitter_offset % 120]);
  });

  it('follow a change to a later entry, and keep their cursor if the list is the same', async () => {
    await world.addRepo();
    const { id, repo } = await add({ entries });
    await world.ok('PATCH', NOON, { entries: [...entries, entries[1]] });
    expect(await world.context.table.get(scheduleKey(repo.id, id))).not.toHaveProperty('retimedAt');
    await world.passTo('12:01');
    await world.ok('PATCH', NOON, { entries: [entries[0], '3 12 * * *'] });
    await world.passTo('12:05');
    expect(await slots()).toEqual(['01-04T12:00 started', '01-04T12:03 started', '01-04T12:04 started']);
  });

  it('are held to the minimum interval together, when saved and after it is raised', async () => {
    await world.addRepo();
    const close = ['0 12 * * *', '2 12 * * *'];
    await add({ entries: close });
    world.configure({ BELFRY_MIN_INTERVAL: '5m' });
    await expect(add({ name: 'other', entries: close })).rejects.toThrow('400 entries: Entries 1 and 2 fire at');
    expect((await preview({ entries: close.join('\r\n') })).refusal).toContain('2m apart');
    await world.passTo('12:03');
    expect(await slots()).toEqual(['01-04T12:00 started', '01-04T12:02 skipped']);
  });

  it('are counted once in the forecast and in an outage', async () => {
    await world.addRepo();
    await add({ entries });
    const { counts } = await world.ok('GET', '/api/v1/schedules/forecast');
    expect(counts.filter(Boolean)).toEqual([3]);
    await world.passTo('12:05');
    await world.pass(2 * DAY + HOUR, { tick: null });
    await world.pass(MINUTE);
    expect((await world.fires()).slice(3)).toMatchObject([{ outcome: 'missed', count: 6 }]);
  });
});

describe('a forward', () => {
  const hub = useForge(world, gitea);
  const forwarded = { target: 'host', workflow: CI };
  const pushWorkflow = () => hub.forge.push(hub.repo, { [CI]: ADOPTED });

  it("sends the entry that fired in an adopted workflow's input, and leaves any other value alone", async () => {
    pushWorkflow();
    const entries = ['0 12 * * *', '1 12 * * *'];
    await add({ ...forwarded, entries, inputs: { belfry_schedule: entries[0] } });
    await add({ ...forwarded, name: 'own', entries: ['2 12 * * *', '3 12 * * *'], inputs: { belfry_schedule: 'yes' } });
    await world.passTo('12:03:01');
    expect(hub.forge.builds.map(({ inputs }) => inputs.belfry_schedule)).toEqual([...entries, 'yes', 'yes']);
  });

  it('is warned of a clash between an interval and a later entry', async () => {
    pushWorkflow();
    await add({ ...forwarded, entries: ['0 12 * * *', '0 6 LW * *'] });
    const { warnings } = await add({ ...forwarded, name: 'other', every: '5d at 06:00', first_day: '2027-01-04' });
    expect(warnings).toEqual([expect.stringContaining('next at 2027-01-29T06:00:00Z')]);
  });
});

describe('an interval', () => {
  it('keeps its time of day through a clock change, and fires when a skipped hour ends', async () => {
    await world.addRepo();
    const fields = { every: '14d at 02:30', first_day: '2027-03-14', timezone: 'Europe/Berlin' };
    const { next, description } = await preview(fields);
    expect(await add(fields)).toMatchObject({ description, anchor: 0, warnings: [] });
    for (let count = 0; count < 3; count++) await passNextSlot();
    expect(await slots()).toEqual(['03-14T01:30 started', '03-28T01:00 started', '04-11T00:30 started']);
    expect((await world.fires()).map((fire) => fire.scheduled_for)).toEqual(next.slice(0, 3));
  });

  it('counts from its first save, through later saves, a pause and an export', async () => {
    await world.addRepo();
    expect(iso((await add({ every: '7m' })).next_run)).toBe('2027-01-04T12:05:00Z');
    await world.passTo('12:06:10');
    await world.ok('PUT', NOON, { ...(await show()), overlap: 'allow', active: false, enabled: undefined });
    await world.passTo('12:14:10');
    await world.ok('PATCH', NOON, { active: true });
    await world.passTo('12:20');
    expect(await slots()).toEqual(['01-04T12:05 started', '01-04T12:19 started']);

    const [exported] = (await world.ok('GET', '/api/v1/repos/acme/app/export')).schedules;
    const copy = await add({ name: 'copy', every: exported.every, starts_at: exported.starts_at });
    expect(iso(copy.next_run)).toBe('2027-01-04T12:26:00Z');
  });

  it('keeps its days in the schedules file through edits, a rename and the removal of its first day', async () => {
    await world.addRepo();
    const dated = { every: '10d', workflow: WORKFLOW };
    await pushFile({
      sprint: { every: '14d at 02:30', workflow: WORKFLOW },
      dated: { ...dated, first_day: '2027-01-01' },
    });
    const nextRuns = async () =>
      Object.fromEntries((await world.ok('GET', BASE)).map((it) => [it.name, iso(it.next_run)]));
    expect(await nextRuns()).toEqual({ sprint: '2027-01-05T02:30:00Z', dated: '2027-01-11T00:00:00Z' });
    world.time = at('2027-01-05T02:28Z');
    await world.pass(3 * MINUTE);
    world.time += 2 * DAY;
    await pushFile({ noon: { every: '2w at 02:30', workflow: WORKFLOW }, dated });
    await pushFile({ noon: { every: '2w at 01:00', workflow: WORKFLOW }, dated });
    expect(await nextRuns()).toEqual({ noon: '2027-01-19T01:00:00Z', dated: '2027-01-11T00:00:00Z' });
    expect(await slots()).toEqual(['01-05T02:30 started']);
  });

  it('catches up on its latest slot, and backfills none from before its start', async () => {
    await world.addRepo();
    await add({ every: '90m', starts_at: '2027-01-04T13:00:00Z', catch_up: 'latest' });
    await world.passTo('16:30', { tick: null });
    await world.pass(MINUTE);
    expect(await world.fires()).toMatchObject([{ outcome: 'missed', count: 2 }, { outcome: 'started' }]);
    await world.ok('POST', `${NOON}/backfill`, { from: at('00:00') / 1000, to: at('16:30') / 1000 });
    await world.settle();
    const built = (await world.runs()).map((run) => iso(run.scheduled_for).slice(11, 16));
    expect(built.sort()).toEqual(['13:00', '14:30', '16:00']);
  });

  it('names the field that is wrong', async () => {
    await world.addRepo();
    await expect(add({ every: 'fortnight' })).rejects.toThrow('400 every: "fortnight" is not an interval');
    await expect(add({ every: '2w', timezone: 'Berlin' })).rejects.toThrow('400 timezone: ');
    world.configure({ BELFRY_MIN_INTERVAL: '1h' });
    await expect(add({ every: '59m' })).rejects.toThrow('400 every: It fires every 59m');
  });
});

describe('a single time', () => {
  it('fires once, shows as ended, and can be given a new time', async () => {
    await world.addRepo();
    await add({ at: '2027-01-04T13:00:30', timezone: 'Europe/Berlin' });
    await world.passTo('12:10');
    expect(await world.runs()).toMatchObject([{ created_at: at('12:00:30') / 1000 }]);
    const finished = await show();
    expect(finished).toMatchObject({ ended: true, next_run: 0, active: true, warnings: [] });
    await world.ok('PUT', NOON, { ...finished, overlap: 'skip' });
    await world.ok('PATCH', NOON, { at: '2027-01-04T12:12Z', overlap: 'allow' });
    await world.passTo('12:20');
    expect(await slots()).toEqual(['01-04T12:00 started', '01-04T12:12 started']);
  });

  it('is refused if it has passed, except in an import', async () => {
    await world.addRepo();
    const past = { at: '2027-01-04T12:00', timezone: 'Europe/Berlin' };
    await expect(add(past)).rejects.toThrow('400 at: 2027-01-04T11:00:00Z has passed');
    expect(await preview(past)).toMatchObject({ next: [], refusal: expect.stringContaining('has passed') });
    await add({ at: past.at });
    await expect(world.ok('PATCH', NOON, { timezone: past.timezone })).rejects.toThrow('has passed');
    expect(await world.ok('POST', `${BASE}?import=true`, { ...past, name: 'old' })).toMatchObject({ ended: true });
  });

  it('leaves the schedules file valid once it has passed, and does not fire again', async () => {
    await world.addRepo();
    const noon = { at: '2027-01-04T12:00', workflow: WORKFLOW };
    await pushFile({ noon });
    await world.passTo('12:03');
    const old = { at: '2020-01-01T00:00', workflow: WORKFLOW };
    expect((await pushFile({ noon: { ...noon, jitter: '1m' }, old })).problems).toEqual([]);
    await world.passTo('12:10');
    expect(await slots()).toEqual(['01-04T12:00 started']);
    expect(await slots('old')).toEqual([]);
    expect((await world.ok('GET', `${BASE}/old`)).warnings).toEqual([expect.stringContaining('has passed')]);
  });

  it('is recorded as missed after an outage', async () => {
    await world.addRepo();
    await add({ at: '2027-01-04T13:00' });
    await world.passTo('14:00', { tick: null });
    await world.pass(3 * MINUTE);
    expect(await slots()).toEqual(['01-04T13:00 missed']);
  });
});
