import axe from 'axe-core';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { startFront } from '../../../lib/apps/local/front.ts';
import { bundleConsole } from '../../../scripts/console.ts';
import { findChromium } from '../../support/chromium.ts';

const executablePath = findChromium();
export const noChromium = executablePath === undefined;

const QUIET = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];

/**
 * Real Chromium on the console, served by the test world's handlers and on its clock. A test fails on a script error, a
 * breach of the Content-Security-Policy, or a request to another origin. SCREENSHOTS names a folder for `audit` to fill.
 */
export function useBrowser(world) {
  let browser, folder, front, problems;
  const self = {
    /** Signs in by link, and returns the page. */
    async open(path, { token = world.token, ...options } = {}) {
      const context = await browser.newContext({
        viewport: DESKTOP,
        locale: 'en-GB',
        timezoneId: 'Europe/Berlin',
        ...options,
      });
      const page = await context.newPage();
      page.setDefaultTimeout(15_000);
      page.on('pageerror', (error) => problems.push(error.message));
      page.on('console', (message) => /Content.Security|Trusted/.test(message.text()) && problems.push(message.text()));
      page.on('request', (request) => request.url().startsWith(front.url) || problems.push(request.url()));
      await page.clock.setFixedTime(world.time);
      await page.goto(`${front.url}${path}${token ? `#token=${token}` : ''}`);
      return page;
    },

    /** In light, in dark, and at phone width: no serious axe violation, and no sideways scroll. */
    async audit(page, name) {
      await page.evaluate(axe.source);
      for (const [look, colorScheme, viewport] of [
        ['dark', 'dark', DESKTOP],
        ['phone', 'light', PHONE],
        ['light', 'light', DESKTOP],
      ]) {
        await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
        await page.setViewportSize(viewport);
        const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
        const { SCREENSHOTS } = process.env;
        if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}-${look}.png`), fullPage: true });
        const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
        expect(serious.map(({ id, nodes }) => `${look}: ${id}: ${nodes[0].html}`)).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth'), look).toBeLessThanOrEqual(viewport.width);
      }
    },
  };

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'belfry-console-'));
    [browser] = await Promise.all([chromium.launch({ executablePath, args: QUIET }), bundleConsole(folder)]);
  });
  beforeEach(async () => {
    problems = [];
    world.configure({ BELFRY_CONSOLE_FOLDER: folder });
    front = await startFront(0, (request) => world.fetch(request), world.context.log);
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    await front.stop();
    expect(problems).toEqual([]);
  });
  afterAll(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  });
  return self;
}

const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 375, height: 740 };
