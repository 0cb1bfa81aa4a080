import { describe, expect, it } from 'vitest';
import { PATTERNS, useBranches } from '../../scheduling/fires/branches/support.ts';
import { useWorld } from '../../support/world.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();

describe.skipIf(noChromium)('several branches in the console', { timeout: 120_000 }, () => {
  const browser = useBrowser(world);
  const { finish } = useBranches(world);

  it('shows that one branch is failing, filters the fires by it, and runs all now', async () => {
    await world.addSchedule({ branches: PATTERNS });
    await world.passTo('12:00:05');
    await finish({ main: 'failure', 'release/1': 'success', 'release/2': 'success' });
    const page = await browser.open('/');
    await page.getByText('failing', { exact: true }).first().waitFor();

    await page.getByRole('link', { name: 'noon', exact: true }).click();
    const rows = page.getByRole('row').filter({ hasText: 'View run' });
    await rows.getByRole('link', { name: 'main', exact: true }).click();
    await page.getByText('Fires of main').waitFor();
    await expect.poll(() => rows.count()).toBe(1);
    await page.getByRole('button', { name: 'Show all branches' }).click();
    await expect.poll(() => rows.count()).toBe(3);

    await page.getByRole('button', { name: 'Run now' }).click();
    await page.getByText('release/2 started.').waitFor();
    await browser.audit(page, 'branches');
  });
});
