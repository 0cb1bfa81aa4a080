import { describe, expect, it } from 'vitest';
import { HOUR } from '../../../lib/base/clock.ts';
import { fireKey } from '../../../lib/platform/keys.ts';
import { findHostConfig } from '../../../lib/tenants/hosts/store.ts';
import { at, useWorld } from '../../support/world.ts';
import { useOrg } from '../../scheduling/discovery/support.ts';
import { mint } from '../../tenants/access/support.ts';
import { endRun } from '../../tenants/hosts/builds-routes.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { githubApp } from '../../tenants/hosts/github-dialect.ts';
import { confirmManifest } from '../../tenants/hosts/orgs-routes.ts';
import { CI, workflow } from '../../tenants/hosts/support.ts';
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

  describe('on Gitea', () => {
    const hub = useOrg(world, gitea);

    it('lead from nothing to the result of a forwarded build', async () => {
      const page = await browser.open('/');
      const step = (name) => page.getByRole('heading', { name }).waitFor();
      await link(page, 'Get started').click();
      await field(page, 'Git host').selectOption('gitea');
      await field(page, 'Address').fill(hub.forge.url);
      await field(page, 'Org').fill('acme');
      await see(page, `belfry adopt --type gitea --org acme --url ${hub.forge.url} --token-file FILE`);
      await field(page, 'Token').fill('wrong');
      await button(page, 'Connect').click();
      await page.getByRole('alert').or(page.locator('[aria-invalid=true]')).waitFor();
      await step(/Connect the org to do/);
      await field(page, 'Token').fill(hub.forge.token);
      await button(page, 'Connect').click();
      await see(page, 'Connected acme, with 2 repos');
      await field(page, 'I have run it').check();
      await step(/Connect the org ✓ done/);
      await step(/Switch the schedules over to do/);
      await browser.audit(page, 'first-run');

      const schedules = `schedules:\n  noon: { entry: '0 12 * * *', workflow: ${CI}, target: host }\n`;
      const files = { [CI]: workflow('workflow_dispatch'), '.belfry/schedules.yml': schedules };
      await hub.deliver(hub.forge.push(hub.app, files));
      await world.passTo('12:00:20');
      await hub.deliver(endRun(hub.forge, hub.forge.hostRuns[0], 'failure'));
      await page.reload();
      for (const title of ['cron is', 'schedules over', 'first build']) await step(new RegExp(`${title} ✓ done`));

      await link(page, 'Overview').click();
      await link(page, 'noon').click();
      await page.getByRole('row', { name: /failure 0 ms View on the host took 20s/ }).waitFor();
      await see(page, '.belfry/schedules.yml');
      expect(await link(page, 'Edit').or(button(page, 'Remove noon')).count()).toBe(0);
      await browser.audit(page, 'forwarded');
    });

    it("give a forward its own controls, also one that equals the operator's default", async () => {
      world.configure({ BELFRY_PAUSE_AFTER_FAILURES: '1' });
      hub.forge.push(hub.app, { [CI]: workflow('workflow_dispatch') });
      await hub.connect();
      await world.addSchedule({ target: 'host', workflow: CI });
      const page = await browser.open('/acme/app/schedules/noon?edit=1');
      await field(page, 'If the last run is unfinished').selectOption('skip');
      await field(page, 'Pause after failures').fill('1');
      await button(page, 'Save').click();
      await see(page, 'No fires yet');
      await world.passTo('12:00:20');
      await hub.deliver(endRun(hub.forge, hub.forge.hostRuns[0], 'failure'));
      expect(await world.ok('GET', '/api/v1/schedules/acme/app/noon')).toMatchObject({
        overlap: 'skip',
        active: false,
      });
    });
  });

  describe('on GitHub', () => {
    const hub = useOrg(world, githubApp);

    it('make an App by posting its manifest from a tab of its own, and follow along', async () => {
      const page = await browser.open('/-/hosts');
      await page.context().route(`${hub.forge.url}/**`, (route) => route.fulfill({ body: 'Confirm the App' }));
      await button(page, 'Connect an org').click();
      await field(page, 'Address').fill(hub.forge.url);
      await field(page, 'Org').fill('acme');
      await button(page, 'Connect').click();
      const [tab] = await Promise.all([page.waitForEvent('popup'), link(page, 'Create the App on GitHub').click()]);
      const [posted] = await Promise.all([
        tab.waitForRequest(`${hub.forge.url}/**`),
        button(tab, 'Continue to GitHub').click(),
      ]);
      await see(tab, 'Confirm the App');
      const { redirect_url: back } = JSON.parse(posted.postDataJSON().manifest);
      await tab.goto(`${back}${new URL(posted.url()).search}&code=${confirmManifest(hub.forge, 'acme')}`);
      await tab.close();

      await link(page, 'install it on acme').waitFor();
      hub.forge.isUninstalled = false;
      await see(page, 'Connected acme, with 2 repos');
      await button(page, 'Done').click();
      await page.getByRole('row', { name: /acme github connected 2/ }).waitFor();
      await browser.audit(page, 'connected');
      await button(page, 'Disconnect acme').click();
      await button(page, 'Disconnect').click();
      await page.getByText('Connected orgs').waitFor({ state: 'detached' });
      expect(await hub.names()).toEqual(['acme/app', 'acme/lib']);
    });
  });
});
