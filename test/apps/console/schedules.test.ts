import { describe, expect, it } from 'vitest';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld({ BELFRY_MIN_INTERVAL: '5m' });

const WITH_INPUTS = ONE_JOB.replace(
  'workflow_dispatch',
  '\n  workflow_dispatch:\n    inputs:\n      channel: { type: choice, options: [beta, stable], default: beta }\n      tag: { description: Added to the version }',
);
const NOON = '/api/v1/schedules/acme/app/noon';

const button = (page, name) => page.getByRole('button', { name, exact: true });
const link = (page, name) => page.getByRole('link', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const noteOf = async (page, label) =>
  page.locator(`[id="${await field(page, label).getAttribute('aria-describedby')}"]`);

describe.skipIf(noChromium)('schedules in the console', { timeout: 120_000 }, () => {
  const browser = useBrowser(world);

  it('creates a schedule, sees it fire, reads its log, pauses it and removes it', async () => {
    await world.addRepo('acme/app', { [WORKFLOW]: WITH_INPUTS });
    const page = await browser.open('/');
    await link(page, 'Add schedule').click();
    await field(page, 'Name').fill('noon');
    await field(page, 'Cron entry').fill('0 21 * * *');
    await field(page, 'Time zone').fill('Asia/Tokyo');
    await page.getByText(/Mon,? 4 Jan, 21:00\s*Mon,? 4 Jan, 13:00/).waitFor();
    await field(page, 'channel').selectOption('stable');
    await field(page, 'If the last run is unfinished').selectOption('skip');
    await browser.audit(page, 'add-schedule');
    await button(page, 'Add schedule').click();
    await page.getByText('No fires yet').waitFor();
    expect(await world.ok('GET', NOON)).toMatchObject({
      workflow: WORKFLOW,
      overlap: 'skip',
      inputs: { channel: 'stable' },
    });

    await world.passTo('12:00:05');
    const runner = await world.runner();
    await runner.finish(await runner.fetch(), 'failure', { lines: ['compiled 42 files'] });
    await link(page, 'View run').click();
    await page.getByText('compiled 42 files').waitFor();

    await link(page, 'Overview').click();
    await page.getByRole('switch').press('Space');
    await page.getByText('paused', { exact: true }).waitFor();
    expect((await world.ok('GET', NOON)).active).toBe(false);

    await link(page, 'noon').click();
    await button(page, 'Remove noon').click();
    await button(page, 'Remove').click();
    await page.getByText('No schedules yet').waitFor();
    expect((await world.api('GET', NOON)).status).toBe(404);
  });

  it('shows the warnings of a save, and takes whole days', async () => {
    await world.addRepo();
    await world.addSchedule({ workflow: 'gone.yml' });
    const page = await browser.open('/acme/app/schedules/noon');
    await page.getByText('has no workflow gone.yml').waitFor();
    await link(page, 'Edit').click();
    await field(page, 'Last day').fill('2027-01-03');
    await button(page, 'Save').click();
    await page.getByText('The schedule has no slot left').waitFor();
    await page.getByText('no slot left', { exact: true }).waitFor();
    expect((await world.ok('GET', NOON)).last_day).toBe('2027-01-03');
  });

  it('shows errors beside their fields, and saves only what was changed', async () => {
    await world.addRepo();
    await world.addSchedule({ name: 'taken' });
    await world.addSchedule({ ends_at: at('23:00:30') / 1000 });
    const page = await browser.open('/acme/app/schedules/noon');
    await link(page, 'Edit').click();
    for (const [label, wrong, said, right, needsSave] of [
      ['Cron entry', '0 25 * * *', '25', '0 12 * * *'],
      ['Cron entry', '* * * * *', 'minimum interval is 5m', '0 12 * * *'],
      ['Time zone', 'Mars/Olympus', 'Mars/Olympus', ''],
      ['Jitter', 'soon', 'a duration', '10m', true],
      ['Name', 'taken', 'already has a schedule', 'midday', true],
    ]) {
      await field(page, label).fill(wrong);
      if (needsSave) await button(page, 'Save').click();
      const note = (await noteOf(page, label)).filter({ hasText: said });
      await note.waitFor();
      if (label === 'Name') await browser.audit(page, 'edit-schedule');
      await field(page, label).fill(right);
      await note.waitFor({ state: 'detached' });
    }
    await world.ok('PATCH', NOON, { overlap: 'queue' });
    await button(page, 'Save').click();
    await page.waitForURL('**/schedules/midday');
    expect(await world.ok('GET', NOON.replace('noon', 'midday'))).toMatchObject({
      ...{ jitter: 600, overlap: 'queue', ends_at: at('23:00:30') / 1000 },
    });
    await button(page, 'Run now').click();
    await page.waitForURL('**/runs/*');
    expect(await world.runs()).toHaveLength(1);
  });

  it('backfills only after a dry run', async () => {
    await world.addRepo();
    await world.addSchedule();
    const page = await browser.open('/acme/app/schedules/noon');
    await button(page, 'Backfill').click();
    await button(page, 'Dry run').click();
    await page.getByText('1 of 1 would run').waitFor();
    await world.settle();
    expect(await world.runs()).toEqual([]);
    await button(page, 'Run 1').click();
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    await world.settle();
    await link(page, 'View run').waitFor();
  });

  it('shows a viewer no controls', async () => {
    await world.addRepo();
    await world.addSchedule();
    const page = await browser.open('/acme/app', { token: (await mint(world, { role: 'viewer' })).token });
    const controls = () => page.locator('main :is(button, form, a[href*="add-schedule"], a[href*="edit"])').count();
    await link(page, 'noon').waitFor();
    expect(await controls()).toBe(0);
    await link(page, 'noon').click();
    await link(page, 'Its runs').waitFor();
    expect(await controls()).toBe(0);
    await page.goto(new URL('/acme/app/add-schedule', page.url()).href);
    await page.getByText('Only an admin').waitFor();
    expect(await controls()).toBe(0);
  });

  it('makes trouble stand out among many, and finds one by search', async () => {
    await seed();
    const page = await browser.open('/');
    const row = (name) => page.getByRole('row').filter({ has: link(page, name) });
    await row('integration').getByText('failing').waitFor();
    await row('docs-preview').getByText('skipping').waitFor();
    expect(await page.locator('.troubled').count()).toBe(2);
    await page.getByText(/busiest at 03:00–03:15/).waitFor();
    await browser.audit(page, 'overview');

    await page.getByRole('searchbox').fill('acme/api integ');
    await expect.poll(() => page.locator('tbody tr').count(), { timeout: 15_000 }).toBe(1);
    await link(page, 'acme/api').click();
    await page.getByText('.belfry/workflows/audit.yml:3:').waitFor();
    await page.getByText('from .belfry/workflows/codeql.yml').waitFor();
    await browser.audit(page, 'repo-schedules');
    await link(page, 'integration').click();
    await link(page, 'View run').first().waitFor();
    await browser.audit(page, 'schedule');
  });
});

/** Thirteen schedules in three repos, and five hours of their history. */
async function seed() {
  const scheduled = (entry) => ONE_JOB.replace('workflow_dispatch', `\n  schedule:\n    - cron: '${entry}'`);
  await world.addRepo('acme/api', {
    [WORKFLOW]: ONE_JOB,
    '.belfry/workflows/codeql.yml': scheduled('30 4 * * MON'),
    '.belfry/workflows/audit.yml': scheduled('0 25 * * *'),
  });
  for (const repo of ['acme/web', 'platform/images']) await world.addRepo(repo);
  await world.settle();
  for (const [repo, name, entry, others] of [
    ['platform/images', 'prune-registry', '0 2 LW * *'],
    ['platform/images', 'base-images', undefined, { every: '14d at 02:00' }],
    ['acme/web', 'translations', '30 9 * * MON-FRI', { timezone: 'Asia/Tokyo' }],
    ['acme/api', 'load-test', '0 22 * * *', { active: false, pause_note: 'Staging is being rebuilt' }],
    ['acme/web', 'nightly', undefined, { entries: ['0 2 * * MON-FRI', '0 6 * * SUN'] }],
    ['acme/api', 'backport-check', '0 2,14 * * *', { branch: 'release/4.2' }],
    ['platform/images', 'cve-scan', '0 */2 * * *'],
    ['acme/web', 'docs-preview', '0 * * * *', { skip_unchanged: true }],
    ['acme/web', 'lighthouse', '0 7-12 * * *', { timezone: 'America/New_York' }],
    ['acme/api', 'integration', '0 * * * *'],
    ['acme/web', 'smoke', '0 * * * *'],
    ['acme/api', 'nightly-release', '0 2,16 * * *', { branches: ['main', 'release/*'] }],
  ]) {
    if (others?.branch) world.host.push(repo, { [WORKFLOW]: ONE_JOB }, others.branch);
    await world.addSchedule({ name, entry, ...others }, repo);
  }
  const runner = await world.runner();
  for (const hour of [12, 13, 14, 15, 16]) {
    world.time = at(`${hour - 1}:59:00`);
    await world.passTo(`${hour}:00:05`);
    for (let task; (task = await runner.fetch());) {
      const { schedule } = await world.run(task.context.run_id, task.context.repository);
      await runner.finish(task, schedule === 'integration' && hour > 14 ? 'failure' : 'success');
    }
  }
  world.time = at('16:20:00');
}
