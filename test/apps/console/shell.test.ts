import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bundleConsole } from '../../../scripts/console.ts';
import { useWorld } from '../../support/world.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();

it('is under 150 KB gzipped, served with a strict policy, and leaves the API its own errors', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'belfry-console-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await bundleConsole(folder);
  const sizes = readdirSync(folder).map((name) => gzipSync(readFileSync(join(folder, name))).length);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(150_000);

  world.configure({ BELFRY_CONSOLE_FOLDER: folder });
  const open = (path, headers) => world.fetch(world.url + path, { headers: { accept: 'text/html', ...headers } });
  const page = await open('/acme/app/schedules');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  expect((await open('/', { 'if-none-match': page.headers.get('etag') })).status).toBe(304);
  expect(await (await open('/api/v1/nothing')).json()).toEqual({ error: expect.any(String) });
  expect((await open('/-/assets/other.js')).status).toBe(404);
});

describe.skipIf(noChromium)('signing in', () => {
  const browser = useBrowser(world);

  it('takes a token by keyboard, refuses a wrong one, and signs out', async () => {
    const page = await browser.open('/no/such/page/here', { token: '' });
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await page.getByText(/token is wrong/).waitFor();
    await browser.audit(page, 'sign-in');
    await page.getByLabel('Token').fill(world.token);
    await page.keyboard.press('Enter');
    await page.getByText('There is no such page').waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
    expect(await page.evaluate('localStorage.length')).toBe(0);
  });

  it('takes it from a link, and out of the address', async () => {
    const page = await browser.open('/');
    await page.getByRole('button', { name: 'Sign out' }).waitFor();
    expect(page.url()).not.toContain(world.token);
  });
});
