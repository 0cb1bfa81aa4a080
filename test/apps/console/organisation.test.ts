import { describe, expect, it } from 'vitest';
import { HOUR } from '../../../lib/base/clock.ts';
import { fireKey } from '../../../lib/platform/keys.ts';
import { findHostConfig } from '../../../lib/tenants/hosts/store.ts';
import { at, useWorld } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();

const button = (within, name) => within.getByRole('button', { name, exact: true });
const link = (page, name) => page.getByRole('link', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const see = (page, text) => page.getByText(text).first().waitFor();

describe.skipIf(noChromium)("the pages for an organisation's cron", { timeout: 120_000 }, () => {
  const browser = useBrowser(world);

  it('add, change and remove a host, and log that without its credential', async () => {
    const stored = () => findHostConfig(world.context, 'forge', 0);
    const page = await browser.open('/-/hosts');
    await button(page, 'Add by hand').click();
    await field(page, 'Name').fill('forge');
    await field(page, 'Type').selectOption('gitea');
    await field(page, 'Address').fill('ftp://127.0.0.1:1');
    await field(page, 'Token').fill('first-credential');
    await button(page, 'Add host').click();
    await see(page, 'Must start with https://');
    await field(page, 'Address').fill('http://127.0.0.1:1');
    await button(page, 'Add host').click();
    await see(page, 'it is not shown again');
    const { webhook_secret: secret } = await stored();
    await see(page, secret);
    await button(page, 'Done').click();

    await button(page, 'Change forge').click();
    await field(page, 'Its users may sign in').selectOption('true');
    await button(page, 'Save').click();
    await page.getByText('sign-in', { exact: true }).waitFor();
    expect(await stored()).toMatchObject({ token: 'first-credential', webhook_secret: secret, sign_in: true });
    await browser.audit(page, 'hosts');
    await button(page, 'Remove forge').click();
    await button(page, 'Remove').click();
    await button(page, 'Change forge').waitFor({ state: 'detached' });

    await world.api('DELETE', '/api/v1/hosts/nowhere');
    await link(page, 'Audit log').click();
    await see(page, 'DELETE hosts/forge');
    expect(await page.content()).not.toMatch(/first-credential|nowhere/);
    await field(page, 'Include refused changes').check();
    await see(page, 'DELETE hosts/nowhere');
    await browser.audit(page, 'audit');
  });

  it("show an org's admin its own changes, and no hosts", async () => {
    await Promise.all([world.addRepo(), world.addRepo('rival/site')]);
    const page = await browser.open(
      '/-/audit',
      await mint(world, { role: 'admin', org: 'acme' }).then(({ token }) => ({ token })),
    );
    await see(page, 'repos/acme/app');
    expect(await page.content()).not.toMatch(/rival|-\/hosts/);
  });

  it('chart lateness and outcomes, and give the same as text', async () => {
    await world.addRepo();
    const { id } = await world.addSchedule();
    const results = [{ runStatus: 'failure', lateMs: 40_000 }, { outcome: 'missed' }, { outcome: 'skipped' }];
    for (let n = 0; n < 60; n++) {
      const slot = at('11:00') - n * 2 * HOUR;
      const result = results[n % 20] ?? { runStatus: 'success', lateMs: 200 + 30 * n };
      await world.context.table.put({ ...fireKey(id, slot), slot, claims: 1, outcome: 'started', ...result });
    }
    const page = await browser.open('/-/history');
    const chart = (name) => page.getByRole('img', { name }).waitFor();
    await chart('Outcomes over time. Failed: 3, Missed: 3, Skipped: 3, Succeeded: 51.');
    await chart('Lateness over time. Median 1.2s, 95th percentile 40s, worst 40s.');
    await page.getByText('Show as a table').click();
    await page.getByRole('row', { name: /4 Jan, 12:00 Failed: 1 40s/ }).waitFor();
    await browser.audit(page, 'history');

    await link(page, 'Overview').click();
    await link(page, 'noon').click();
    await field(page, 'Period').selectOption('Last 24 hours');
    await chart('Outcomes over time. Failed: 1, Missed: 1, Skipped: 1, Succeeded: 9.');
  });
});
