import { describe, expect, it } from 'vitest';
import { useCaches } from '../../execution/caches/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useCaches();

describe.skipIf(noChromium)("a repo's settings", { timeout: 90_000 }, () => {
  const browser = useBrowser(world);

  it('list its caches, and remove one or all', async () => {
    const job = await world.job();
    const long = `node-cache-Linux-x64-npm-${'0123456789abcdef'.repeat(4)}`;
    for (const key of [long, '<b>bold</b>']) await job.save(key);
    const page = await browser.open('/acme/app/settings');
    const confirm = async (verb, subject) => {
      await page.getByRole('button', { name: `${verb} ${subject}`, exact: true }).click();
      await page.getByRole('dialog').getByRole('button', { name: verb, exact: true }).click();
    };
    const row = (key) => page.getByRole('row').filter({ hasText: key });
    await row(long).waitFor();
    await browser.audit(page, 'caches');

    await confirm('Remove', 'the cache <b>bold</b>');
    await row('<b>bold</b>').waitFor({ state: 'detached' });
    expect(await world.keys()).toEqual([long]);
    await confirm('Remove all', 'caches');
    await row(long).waitFor({ state: 'detached' });
    expect(await world.keys()).toEqual([]);
  });
});
