import { tmpdir } from 'node:os';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { uploadArtifact } from '../../../lib/apps/runner/builtins/artifacts-upload.ts';
import { driving, file, job } from '../../execution/runs/support.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();
const drive = driving(world);
const realFetch = fetch;
const MARKUP = '<img src=x onerror=alert(1)>';
const steps = ['Install', 'Test', 'Report'].map((name) => ({ name, run: 'make' }));
const step = (id, result, from, length) => ({
  id: BigInt(id),
  result,
  logIndex: BigInt(from),
  logLength: BigInt(length),
  startedAt: { seconds: 1n },
});
const button = (page, name) => page.getByRole('button', { name });
const logOf = (page) => page.getByRole('region', { name: 'Log' });

describe.skipIf(noChromium)('runs in the console', { timeout: 90_000 }, () => {
  const browser = useBrowser(world);

  it('starts one by hand, follows its log, cancels it and runs it again', async () => {
    const inputs = {
      version: { required: true, description: 'The tag to publish' },
      channel: { type: 'choice', options: ['beta', 'stable'], default: 'beta' },
      dry_run: { type: 'boolean', description: 'Publish nothing' },
    };
    const top = {
      name: 'Release',
      'run-name': 'Ship ${{ inputs.version }} ${{ inputs.channel }} ${{ inputs.dry_run }}',
      on: { workflow_dispatch: { inputs } },
    };
    await world.addRepo('acme/app', { [WORKFLOW]: file({ ship: job({ name: MARKUP, steps }) }, top) });
    const page = await browser.open('/acme/app/runs');
    await page.getByText('No runs yet').waitFor();
    await page.getByRole('link', { name: 'Start a run' }).click();
    await page.getByLabel('channel').selectOption('stable');
    await page.getByLabel('dry_run').check();
    await button(page, 'Start').click();
    await page.getByText('The input "version" is required.').waitFor();
    await browser.audit(page, 'start');
    await page.getByLabel('version').fill('2.1');
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Ship 2.1 stable true' }).waitFor();
    expect(page.url()).toContain(`/runs/${(await world.run(1)).id}`);
    await page.getByText(/Waiting for a runner/).waitFor();
    await page.getByRole('heading', { name: MARKUP }).waitFor();
    await browser.audit(page, 'run-waiting');

    const runner = await world.runner();
    const task = await runner.fetch();
    await runner.log(task, 0, ['preparing', 'installed', `\x1b[31m${MARKUP}`]);
    await runner.report(task, 'unspecified', { steps: [step(0, 1, 1, 1), step(1, 0, 2, 0)] });
    expect(await logOf(page).locator('.ansi-red').textContent()).toBe(MARKUP);
    await runner.log(task, 3, ['10%\r100%']);
    await logOf(page).getByText('100%', { exact: true }).waitFor();
    await button(page, 'Install').click();
    await logOf(page).getByText('installed').waitFor();
    expect(await logOf(page).getByText('preparing').count()).toBe(0);
    expect(await page.locator('main img').count()).toBe(0);

    await button(page, 'Cancel run').click();
    await expect.poll(() => runner.report(task), { timeout: 15_000 }).toBe('cancelled');
    await runner.report(task, 'cancelled');
    await world.settle();
    await button(page, 'Rerun all jobs').click();
    await page.locator('.tag', { hasText: 'attempt 2' }).waitFor();
    await runner.log(await runner.fetch(), 0, ['afresh']);
    await logOf(page).getByText('afresh').waitFor();
    expect(await logOf(page).getByText('100%').count()).toBe(0);
  });

  it('opens a failed nightly at its failure, filters the list, and shows a viewer no controls', async () => {
    const matrix = { os: ['linux', 'macos'], node: [22, 24] };
    const jobs = {
      build: job(),
      lint: job(),
      test: job({ needs: 'build', strategy: { matrix, 'fail-fast': false }, steps }),
      publish: job({ needs: ['build', 'lint', 'test'] }),
    };
    await world.addRepo('acme/app', { [WORKFLOW]: file(jobs, { name: 'Nightly' }) });
    drive.runner = await world.runner();
    await world.addSchedule();
    await world.passTo('12:00:01');
    const { build, lint } = await drive.take();
    vi.stubGlobal('fetch', (url, init) => (new URL(url).origin === world.url ? world.fetch : realFetch)(url, init));
    onTestFinished(() => void vi.unstubAllGlobals());
    await uploadArtifact({
      inputs: { name: 'dist', path: 'browser.ts' },
      ref: 'v4',
      workspace: import.meta.dirname,
      temp: tmpdir(),
      serverUrl: world.url,
      jobToken: build.secrets.GITHUB_TOKEN,
      signal: new AbortController().signal,
      log: () => undefined,
    });
    world.time += 42_000;
    for (const task of [build, lint]) await drive.runner.finish(task);
    const { 'test (macos, 24)': failing, ...others } = await drive.take();
    world.time += 75_000;
    for (const task of Object.values(others)) await drive.runner.finish(task);
    const lines = [
      ...['Runner box', 'added 412 packages', '::group::Run npm test', 'shell: bash', '::endgroup::'],
      ' \x1b[32m✓\x1b[39m cart.test.ts \x1b[2m(18 tests)\x1b[22m \x1b[33m412ms\x1b[0m',
      '\x1b[41;30;1m FAIL \x1b[0m \x1b[36mprice.test.ts\x1b[0m \x1b[38;5;201mrounds\x1b[0m \x1b[38;2;0;0;90mhalf up',
      '::warning::The snapshot is obsolete',
      '::error file=src/price.ts,line=31::Expected 10.05%0Areceived 10.04',
      'Removing the workspace',
    ];
    await drive.runner.log(failing, 0, lines, true);
    await drive.runner.report(failing, 'failure', { steps: [step(0, 1, 1, 1), step(1, 2, 2, 7)] });
    await world.settle();
    await world.startRun();

    const { token } = await mint(world, { role: 'viewer', org: 'acme', repo: 'app' });
    const viewer = await browser.open('/acme/app/runs', { token });
    await viewer.getByRole('link', { name: 'Nightly #2' }).waitFor();
    expect(await viewer.getByText('Start a run').count()).toBe(0);
    await browser.audit(viewer, 'runs');
    await viewer.getByLabel('Filter by status').selectOption('failure');
    await viewer.getByRole('link', { name: 'Nightly #2' }).waitFor({ state: 'detached' });
    expect(viewer.url()).toContain('?status=failure');
    await viewer.getByRole('link', { name: 'Nightly #1' }).click();
    await viewer.getByText('src/price.ts:31: Expected 10.05 ↵ received 10.04').waitFor();
    expect(await button(viewer, /Rerun|Cancel/).count()).toBe(0);

    const page = await browser.open('/acme/app/runs/1');
    await button(page, 'Run npm test').waitFor();
    expect(await page.getByText('shell: bash').count()).toBe(0);
    expect(await page.locator('.job-graph path').count()).toBe(3);
    await page.getByRole('link', { name: 'dist' }).waitFor();
    await browser.audit(page, 'run');
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Download').click()]);
    expect(readFileSync(await download.path(), 'utf8')).toBe(`${lines.join('\n')}\n`);
    await button(page, 'Rerun failed jobs').click();
    await button(page, 'publish').click();
    await page.getByText('Waiting for test').waitFor();
    expect(page.url()).toContain('?job=publish');
    expect(await drive.statuses()).toMatchObject({ build: 'success', publish: 'queued' });
  });

  it('keeps the page small with 256 jobs and 100,000 lines', async () => {
    await drive.start({ shard: job({ strategy: { matrix: { n: range(256) } } }) });
    await world.settle();
    const task = await drive.runner.fetch();
    const lines = range(100_000).map((n) => `\x1b[32mok\x1b[0m case ${n} \x1b[2mtook ${n % 97} ms\x1b[0m`);
    for (let sent = 0; sent < lines.length;)
      sent = await drive.runner.log(task, sent, lines.slice(sent, sent + 20_000));
    const page = await browser.open('/acme/app/runs/1');
    await logOf(page).getByText('case 99999 ').waitFor();
    expect(await page.locator('.log-row').count()).toBeLessThan(100);
    await logOf(page).evaluate((view) => view.scrollTo(0, view.scrollHeight / 2));
    await logOf(page).getByText('case 50000 ').waitFor();
    expect(await page.getByLabel('Follow').isChecked()).toBe(false);
    expect(await page.locator('.log-row').count()).toBeLessThan(100);
    await button(page, 'shard (0)').focus();
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'shard (1)' }).waitFor();
  });
});
