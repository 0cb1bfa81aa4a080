import { describe, expect, it } from 'vitest';
import { raise } from '../../scheduling/alerts/support.ts';
import { useReceiver } from '../../support/alerts.ts';
import { useWorld } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();
const receiver = useReceiver();

const button = (within, name) => within.getByRole('button', { name, exact: true });
const see = (page, text) => page.getByText(text).first().waitFor();

describe.skipIf(noChromium)('the page of alerts', { timeout: 90_000 }, () => {
  const browser = useBrowser(world);

  it('adds a webhook, tests it, shows its log and removes it', async () => {
    const repo = await world.addRepo();
    const page = await browser.open('/-/alerts');
    await button(page, 'Add destination').click();
    await page.getByLabel('Name').fill('ops');
    await page.getByLabel('Type').selectOption('webhook');
    await page.getByLabel('Address').fill(receiver.url);
    await page.keyboard.press('Enter');
    await see(page, /^whsec_/);
    await button(page, 'Done').click();

    await button(page, 'Test ops').click();
    await see(page, 'The test of ops was delivered');
    receiver.answer = (response) => response.writeHead(503).end();
    await raise(world, repo, { reason: '<b>not bold</b>' });
    await world.settle();
    await button(page, 'Log of ops').click();
    await page.getByRole('link', { name: 'Delivery 2' }).click();
    await see(page, '<b>not bold</b>');
    await see(page, 'the receiver answered 503');
    await browser.audit(page, 'alerts');

    await button(page, 'Remove destination ops').click();
    await button(page.getByRole('dialog'), 'Remove').click();
    await see(page, 'No destinations yet');
  });

  it("tells a repo's admin beside the field that an address is private", async () => {
    await world.addRepo();
    const { token } = await mint(world, { role: 'admin', org: 'acme', repo: 'app' });
    const page = await browser.open('/acme/app/alerts', { token });
    await button(page, 'Add destination').click();
    await page.getByLabel('Name').fill('chat');
    await page.getByLabel('Address').fill(receiver.url);
    await page.keyboard.press('Enter');
    expect(await page.locator('small.error').textContent()).toMatch(/private, loopback or link-local/);
  });
});
