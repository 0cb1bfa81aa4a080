import { describe, expect, it } from 'vitest';
import { ics, sample } from '../../formats/calendar/support.ts';
import { CALENDARS, jan, NOON } from '../../scheduling/calendars/support.ts';
import { useWorld } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();
const button = (within, name) => within.getByRole('button', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const upload = (page, buffer) =>
  field(page, 'File').setInputFiles({ name: 'days.ics', mimeType: 'text/calendar', buffer });

describe.skipIf(noChromium)('calendars in the console', { timeout: 120_000 }, () => {
  const browser = useBrowser(world);

  it('adds a calendar from typed days, replaces it from a file, and shows it to a viewer', async () => {
    await world.addRepo();
    const page = await browser.open('/-/calendars');
    await button(page, 'Add calendar').click();
    await field(page, 'Name').fill('holidays');
    await field(page, 'Days').fill('2027-05-01 <b>May Day</b>\n\n2027-02-30 Never');
    await button(page, 'Save').click();
    await page.getByText('"2027-02-30": expected a real date').waitFor();
    await browser.audit(page, 'add-calendar');
    await field(page, 'Days').fill('2027-05-01 <b>May Day</b>');
    await button(page, 'Save').click();
    await button(page, 'Done').click();
    await page.getByRole('cell', { name: '<b>May Day</b>' }).waitFor();

    await button(page, 'Change').click();
    await upload(page, Buffer.from(ics('DTSTART:2027')));
    await button(page, 'Save').click();
    await page.getByText('Line 3: DTSTART must be a real date').waitFor();
    await upload(page, Buffer.from(`\ufeff${sample('google')}`, 'utf16le'));
    await button(page, 'Save').click();
    await button(page, 'Done').click();
    await page.getByRole('cell', { name: 'Database migration' }).waitFor();
    await browser.audit(page, 'calendar');
    expect(await world.ok('GET', CALENDARS)).toMatchObject([{ name: 'holidays', event_count: 6 }]);

    const viewer = await browser.open(
      '/-/calendars',
      await mint(world, { role: 'viewer', org: 'acme', repo: 'app' }).then(({ token }) => ({ token })),
    );
    await viewer.getByRole('link', { name: 'holidays' }).waitFor();
    await browser.audit(viewer, 'calendars');
    expect(await button(viewer, 'Add calendar').count()).toBe(0);
  });

  it('pauses a schedule until a day, and resumes it early', async () => {
    await world.addRepo();
    await world.addSchedule({ timezone: 'Europe/Berlin' });
    const page = await browser.open('/acme/app/schedules/noon');
    await button(page, 'Pause').click();
    await field(page, 'Resume on').fill('2027-01-11');
    await field(page, 'Note').fill('moving house');
    await button(page.getByRole('dialog'), 'Pause').click();
    await page.getByText(/This schedule is paused until .*11 Jan.*Moving house/).waitFor();
    expect((await world.ok('GET', NOON)).paused_until).toBe(jan('10T23:00') / 1000);
    await button(page, 'Resume').click();
    await button(page, 'Pause').waitFor();
    expect(await world.ok('GET', NOON)).toMatchObject({ active: true, paused_until: 0 });
  });
});
