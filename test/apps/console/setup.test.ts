import { describe, expect, it, onTestFinished } from 'vitest';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { addForge, addForgeRepo } from '../../tenants/access/support.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();
const REPO = '/api/v1/repos/acme/app';

const button = (within, name) => within.getByRole('button', { name, exact: true });
const field = (page, label) => page.getByLabel(label, { exact: true });
const see = (page, text) => page.getByText(text).first().waitFor();
const mint = async (fields) => (await world.ok('POST', '/api/v1/tokens', fields)).token;
const clipboard = (page) => page.evaluate('navigator.clipboard.readText()');
const CLIPBOARD = { permissions: ['clipboard-read', 'clipboard-write'] };

async function fill(page, values) {
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
}

async function errorBeside(page, label) {
  const id = await field(page, label).and(page.locator('[aria-invalid=true]')).getAttribute('aria-describedby');
  return page.locator(`[id="${id}"]`).textContent();
}

async function confirm(page, verb, subject) {
  await button(page, `${verb} ${subject}`).click();
  await button(page.getByRole('dialog'), verb).click();
}

describe.skipIf(noChromium)('the set-up pages', { timeout: 90_000 }, () => {
  const browser = useBrowser(world);

  it('add a repo, and show its webhook address', async () => {
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
    const page = await browser.open('/-/repos', CLIPBOARD);
    await see(page, 'No repos yet');
    await page.getByRole('link', { name: 'Add repo' }).click();
    await fill(page, { Org: 'acme', Name: 'my app' });
    await page.keyboard.press('Enter');
    expect(await errorBeside(page, 'Name')).toMatch(/letters/);
    await browser.audit(page, 'add-repo');
    await fill(page, { Name: ' app ' });
    await page.keyboard.press('Enter');
    await button(page, 'Copy webhook address').click();
    await see(page, 'Copied');
    expect(await clipboard(page)).toBe(new URL('/webhooks/memory', page.url()).href);
    await browser.audit(page, 'repo-added');
  });

  it('say how to connect a host, and ask plain git for a URL', async () => {
    world.hosts = {};
    world.configure({});
    const page = await browser.open('/-/repos/add');
    await see(page, 'Go to the hosts');
    await browser.audit(page, 'no-host');
    world.hosts = { git: world.host };
    world.configure({});
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
    await button(page, 'Check again').click();
    await fill(page, { Org: 'acme', Name: 'app', URL: '/srv/app' });
    await page.keyboard.press('Enter');
    await see(page, 'Plain git needs no webhook');
  });

  it("let an org's admin type the host, and offer no wider scope", async () => {
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
    const page = await browser.open('/-/repos/add', {
      token: await mint({ name: 'lead', org: 'acme', role: 'admin' }),
    });
    await fill(page, { Host: 'memory', Name: 'app' });
    await page.keyboard.press('Enter');
    await see(page, 'Added acme/app');
    await page.getByRole('link', { name: 'Tokens' }).click();
    await button(page, 'New token').click();
    expect(await field(page, 'Org').inputValue()).toBe('acme');
    expect(await field(page, 'Scope').locator('option').allTextContents()).toEqual(['An org', 'A repo']);
  });

  it('list repos with what is wrong with them, and recover from a server error', async () => {
    for (const name of ['acme/app', 'acme/billing', 'platform/base-images']) await world.addRepo(name);
    await world.addRepo('acme/docs', { [WORKFLOW]: 'on: push\njobs: 3\n' });
    await world.ok('PATCH', '/api/v1/repos/acme/billing', { active: false });
    world.host.down = true;
    await world.api('POST', `${REPO}/sync`);
    const page = await browser.open('/-/tokens');
    await see(page, 'No tokens yet');
    const working = world.intercept;
    world.intercept = () => Promise.reject(new Error('the table is away'));
    await page.getByRole('link', { name: 'Repos' }).click();
    await page.getByRole('alert').waitFor();
    await browser.audit(page, 'repos-error');
    world.intercept = working;
    await button(page, 'Try again').click();
    for (const text of ['inactive', /^\d errors?$/, 'sync failed', 'The host is down']) await see(page, text);
    expect(await page.getByRole('link', { name: 'acme/app' }).getAttribute('href')).toBe('/acme/app/schedules');
    await browser.audit(page, 'repos');
  });

  it('change, sync and remove a repo', async () => {
    await world.addRepo();
    const page = await browser.open('/acme/app/settings');
    await page.getByRole('switch', { name: 'Pull requests from forks' }).press('Space');
    await page.getByRole('switch', { name: 'Pull requests from forks', checked: true }).waitFor();
    await fill(page, { 'Unfinished runs': '5000' });
    await page.keyboard.press('Enter');
    expect(await errorBeside(page, 'Unfinished runs')).toMatch(/1,?000/);
    await fill(page, { 'Unfinished runs': '3', 'Runs a month': 'many' });
    await page.keyboard.press('Enter');
    expect(await errorBeside(page, 'Runs a month')).toBe('Expected a whole number');
    await fill(page, { 'Runs a month': '500' });
    await page.keyboard.press('Enter');
    await see(page, 'Saved');
    expect(await world.ok('GET', REPO)).toMatchObject({ fork_pull_requests: true, build_limit: 3, monthly_limit: 500 });
    world.host.push('acme/app', { [WORKFLOW]: 'on: push\njobs: 3\n' });
    await button(page, 'Sync now').click();
    await see(page, `${WORKFLOW}:2:`);
    await browser.audit(page, 'settings');
    await confirm(page, 'Remove', 'acme/app');
    await see(page, 'No repos yet');
  });

  it("set a repo's host token, and remove the supplied one", async () => {
    const forge = await addForge(world);
    onTestFinished(() => forge.stop());
    await addForgeRepo(world, forge, 'acme/app');
    const page = await browser.open('/acme/app/settings');
    await field(page, 'Access to the host').selectOption('write');
    await fill(page, { 'Supplied token': forge.token });
    await page.keyboard.press('Enter');
    expect(await errorBeside(page, 'Supplied token')).toMatch(/own credential/);
    await fill(page, { 'Supplied token': 'for-the-jobs' });
    await page.keyboard.press('Enter');
    await see(page, 'Saved');
    expect(await world.ok('GET', REPO)).toMatchObject({ host_token: 'write', has_supplied_token: true });
    await browser.audit(page, 'host-token');
    await confirm(page, 'Remove', 'the supplied token');
    await button(page, 'Remove the supplied token').waitFor({ state: 'detached' });
    expect(await world.ok('GET', REPO)).toMatchObject({ host_token: 'write', has_supplied_token: false });
  });

  it('set secrets without showing them, and variables as text', async () => {
    await world.addRepo();
    await world.ok('PUT', '/api/v1/variables/acme/app/BANNER', { value: '<b>nightly</b>' });
    await world.ok('PUT', '/api/v1/secrets/acme/-/NPM_TOKEN', { value: 'sesame' });
    const page = await browser.open('/acme/app/secrets');
    await see(page, '<b>nightly</b>');
    await button(page, 'Add repo secret').click();
    await fill(page, { Name: '..' });
    await button(page, 'Save').click();
    expect(await errorBeside(page, 'Name')).toMatch(/letters, digits/);
    await fill(page, { Name: 'deploy_key' });
    await button(page, 'Save').click();
    expect(await errorBeside(page, 'Value')).toMatch(/cannot be empty/);
    await fill(page, { Value: 'sesame' });
    await browser.audit(page, 'secret-form');
    await button(page, 'Save').click();
    await button(page, 'Change repo secret DEPLOY_KEY').click();
    expect(await field(page, 'Value').inputValue()).toBe('');
    await button(page, 'Cancel').click();
    await button(page, 'Change repo variable BANNER').click();
    await fill(page, { Value: 'Nightly build' });
    await button(page, 'Save').click();
    await page.getByRole('cell', { name: 'Nightly build' }).waitFor();
    await browser.audit(page, 'secrets');
    await confirm(page, 'Remove', 'org secret NPM_TOKEN');
    await expect.poll(() => world.ok('GET', '/api/v1/secrets/acme')).toEqual([]);

    const token = await mint({ name: 'dev', org: 'acme', repo: 'app', role: 'admin' });
    const narrow = await browser.open('/acme/app/secrets', { token });
    await see(narrow, 'DEPLOY_KEY');
    expect(await narrow.getByText('of the org').count()).toBe(0);
  });

  it('give a command that registers a runner, and revoke one', async () => {
    await world.addRepo();
    await world.runner({ name: 'mac-mini', labels: ['macos', 'arm64'], scope: { org: 'acme', repo: 'app' } });
    world.time += 3_600_000;
    const { client } = await world.runner({ name: 'build-01', labels: ['self-hosted', 'linux', 'x64'] });
    const page = await browser.open('/-/runners', CLIPBOARD);
    await see(page, 'offline');
    await browser.audit(page, 'runners');
    await button(page, 'Add runner').click();
    await field(page, 'Scope').selectOption('org');
    await fill(page, { Org: 'acme' });
    await page.keyboard.press('Enter');
    await button(page, 'Copy command').click();
    await see(page, 'Copied');
    await browser.audit(page, 'runner-command');
    await client.register({ name: 'gpu-01', token: (await clipboard(page)).split(' ').at(-1), labels: ['gpu'] });
    await button(page, 'Done').click();
    await confirm(page, 'Revoke', 'mac-mini');
    await page.getByRole('cell', { name: 'mac-mini' }).first().waitFor({ state: 'detached' });
    await confirm(page, 'Revoke', 'registration 1');
    await page.getByRole('cell', { name: 'acme/app' }).waitFor({ state: 'detached' });
    expect(await world.ok('GET', '/api/v1/runners')).toMatchObject([{ name: 'gpu-01', org: 'acme' }, { org: '' }]);
  });

  it('make a token, show it once, and revoke it', async () => {
    await world.addRepo();
    await mint({ name: 'wallboard', expires_in: 'never' });
    await mint({ name: 'trial', org: 'acme', expires_in: '1h' });
    world.time += 7_200_000;
    const page = await browser.open('/-/tokens');
    await button(page, 'New token').click();
    await field(page, 'Scope').selectOption('repo');
    await field(page, 'Role').selectOption('admin');
    await fill(page, { Name: 'deploy', Org: 'acme', Repo: 'app', 'Expires in': 'soon' });
    await page.keyboard.press('Enter');
    expect(await errorBeside(page, 'Expires in')).toMatch(/a duration/);
    await browser.audit(page, 'token-form');
    await fill(page, { 'Expires in': '30d' });
    await page.keyboard.press('Enter');
    const token = await page.locator('.copyable code').textContent();
    await page.locator('.copyable button:focus').waitFor();
    const asUser = () => world.api('GET', '/api/v1/user', undefined, token);
    expect((await asUser()).body.grants).toMatchObject([{ role: 'admin', org: 'acme', repo: 'app' }]);
    await button(page, 'Done').click();
    await page.getByText(token).waitFor({ state: 'detached' });
    await see(page, 'in 30d');
    await see(page, 'expired');
    await browser.audit(page, 'tokens');
    await confirm(page, 'Revoke', 'deploy');
    await expect.poll(async () => (await asUser()).status).toBe(401);
  });

  it('show what a revoked token made, and revoke that too', async () => {
    const token = await mint({ name: 'lead', role: 'admin' });
    await world.api('POST', '/api/v1/tokens', { name: 'spare' }, token);
    const page = await browser.open('/-/tokens');
    await confirm(page, 'Revoke', 'lead');
    await see(page.getByRole('dialog'), 'Token spare by token:lead (token 1)');
    await browser.audit(page, 'token-descendants');
    await button(page, 'Revoke these too').click();
    await see(page, 'No tokens yet');
  });

  it('page through a long list', async () => {
    for (let index = 0; index <= 50; index++) await world.addRepo(`acme/app-${index}`, {});
    const page = await browser.open('/-/repos');
    await page.getByRole('link', { name: 'Older' }).click();
    await see(page, 'acme/app-0');
    expect(await page.locator('tbody tr').count()).toBe(1);
  });

  it('offer no new token to somebody who signed in through a git host', async () => {
    const page = await browser.open('/-/tokens');
    await button(page, 'New token').waitFor();
    const json = { ...(await world.ok('GET', '/api/v1/user')), via: 'sign-in on hub' };
    await page.route('**/api/v1/user', (route) => route.fulfill({ json }));
    await page.reload();
    await see(page, 'sign in with a Belfry token');
    expect(await button(page, 'New token').count()).toBe(0);
  });

  it('show a viewer no controls', async () => {
    await world.addRepo();
    const page = await browser.open('/-/repos', { token: await mint({ name: 'guest', org: 'acme' }) });
    await see(page, 'acme/app');
    expect(await page.getByRole('link', { name: /Add repo|Runners|Tokens/ }).count()).toBe(0);
    for (const path of ['/-/repos/add', '/-/runners', '/-/tokens', '/acme/app/secrets', '/acme/app/settings']) {
      await page.goto(new URL(path, page.url()).href);
      await see(page, 'This page is for admins');
      expect(await page.locator('main :is(button, input, select)').count(), path).toBe(0);
    }
  });
});
