import { describe, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();

describe.skipIf(noChromium)('retries in the console', { timeout: 120_000 }, () => {
  const browser = useBrowser(world);

  it('shows a flaky fire and a pending retry, and cancels that', async () => {
    await world.addRepo();
    await world.addSchedule({ entry: '0,5 12 * * *', retries: 1, retry_delay: '2m' });
    const runner = await world.runner();
    for (const [time, result] of [
      ['12:00:00', 'failure'],
      ['12:02:05', 'success'],
      ['12:05:00', 'failure'],
    ]) {
      await world.passTo(time);
      await runner.finish(await runner.fetch(), result);
    }
    const page = await browser.open('/acme/app/schedules/noon');
    await page.getByText('flaky', { exact: true }).waitFor();
    await page.getByText(/retry on Mon,? 4 Jan, 13:07/).waitFor();
    await browser.audit(page, 'retries');

    await page.getByRole('link', { name: 'View run' }).first().click();
    await page.getByRole('button', { name: 'Cancel retry' }).click();
    await page.getByText(/Not retried: cancelled by/).waitFor();
  });
});
