import { describe, expect, it } from 'vitest';
import { at, useWorld } from '../../support/world.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld({ BELFRY_MIN_INTERVAL: '5m' });
const NOON = '/api/v1/schedules/acme/app/noon';

const button = (page, name) => page.getByRole('button', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const previews = (page, time) =>
  page.getByLabel('Preview').getByRole('listitem').nth(1).getByText(time).first().waitFor();

async function fill(page, values) {
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
}

async function save(page, name = 'Save') {
  await button(page, name).click();
  await button(page, 'Run now').waitFor();
  return world.ok('GET', NOON);
}

const edit = (page) => page.getByRole('link', { name: 'Edit', exact: true }).click();

describe.skipIf(noChromium)("a schedule's form and details", { timeout: 120_000 }, () => {
  const browser = useBrowser(world);

  it('sets, shows and clears entries, branches, exceptions, retries, alerts and a pause', async () => {
    await world.addRepo();
    await world.ok('POST', '/api/v1/calendars/acme', { name: 'holidays', events: [{ from: '2027-01-06' }] });
    const page = await browser.open('/acme/app/add-schedule');
    await button(page, 'Add another entry').click();
    await fill(page, {
      Name: 'noon',
      'Cron entry': '0 12 * * *',
      'Cron entry 2': '30 6 * * THU',
      Branch: 'main, release/*',
      Except: '2027-01-05, holidays',
      'Pause until': '2027-01-04T20:00',
      Retries: '2',
      'Retry delay': '10m',
      'Expect success within': '4d',
      'Send alerts to': 'none',
    });
    await previews(page, /Thu,? 7 Jan, 06:30/);
    await browser.audit(page, 'full-schedule-form');
    expect(await save(page, 'Add schedule')).toMatchObject({
      entries: ['0 12 * * *', '30 6 * * THU'],
      branches: ['main', 'release/*'],
      except: ['2027-01-05', 'holidays'],
      paused_until: at('19:00') / 1000,
      retries: 2,
      retry_delay: 600,
      expect_success_within: 4 * 86_400,
      alerts: [],
    });
    for (const text of ['30 6 * * THU', 'main, release/*', '2027-01-05, holidays', '2, each after 10m', 'Nobody']) {
      await page.getByText(text, { exact: true }).waitFor();
    }
    await browser.audit(page, 'full-schedule');

    await edit(page);
    await button(page, 'Remove entry 2').click();
    const cleared = [
      'Branch',
      'Except',
      'Pause until',
      'Retries',
      'Retry delay',
      'Expect success within',
      'Send alerts to',
    ];
    await fill(page, Object.fromEntries(cleared.map((label) => [label, ''])));
    expect(await save(page)).toMatchObject({
      ...{ entries: ['0 12 * * *'], branch: 'main', branches: [], except: [], active: true, paused_until: 0 },
      ...{ retries: 0, retry_delay: 0, expect_success_within: 0, alerts: null },
    });
  });

  it('previews and saves an interval and a single time, and shows their errors beside them', async () => {
    await world.addRepo();
    await world.addSchedule();
    const page = await browser.open('/acme/app/schedules/noon?edit=1');
    const invalid = (label) => field(page, label).and(page.locator('[aria-invalid="true"]')).waitFor();
    await field(page, 'Fires').selectOption('every');
    await fill(page, { Every: 'fortnight' });
    await invalid('Every');
    await fill(page, { Every: '2w at 09:00', 'First day': '2027-01-11' });
    await previews(page, /Mon,? 11 Jan, 09:00/);
    expect(await save(page)).toMatchObject({ entry: '', every: '2w at 09:00', first_day: '2027-01-11' });
    await page.getByText('every 2w at 09:00', { exact: true }).waitFor();

    await edit(page);
    await field(page, 'Fires').selectOption('at');
    await fill(page, { At: '2026-03-01T09:00' });
    await invalid('At');
    await fill(page, { At: '2027-03-01T09:00', Except: '2027-02-30' });
    await invalid('Except');
    await fill(page, { Except: '' });
    await previews(page, /Mon,? 1 Mar, 09:00/);
    expect(await save(page)).toMatchObject({ every: '', at: '2027-03-01T09:00' });
  });

  it('switches the badge on, shows it with its Markdown, and switches it off', async () => {
    await world.addRepo();
    await world.addSchedule();
    const page = await browser.open('/acme/app/schedules/noon');
    await button(page, 'Switch on the badge').click();
    const image = page.getByRole('img', { name: 'The badge' });
    await expect
      .poll(() => image.evaluate((element) => element.naturalWidth), { timeout: 15_000 })
      .toBeGreaterThan(100);
    const { pathname } = new URL((await world.ok('GET', NOON)).badge_url);
    await page.getByText(`![Scheduled build](${new URL(pathname, page.url())})`).waitFor();
    await browser.audit(page, 'badge');
    await button(page, 'Switch off the badge').click();
    await button(page, 'Switch off').click();
    await button(page, 'Switch on the badge').waitFor();
    expect((await world.api('GET', pathname)).status).toBe(404);
  });
});
