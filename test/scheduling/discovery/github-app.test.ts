import { expect, it } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { githubApp } from '../../tenants/hosts/github-dialect.ts';
import { APP_SECRET, confirmManifest } from '../../tenants/hosts/orgs-routes.ts';
import { CONNECTIONS, useOrg } from './support.ts';

const world = useWorld();
const hub = useOrg(world, githubApp);

/** Opens the link as a browser would, and returns what its form posts. */
async function readForm(link) {
  const html = await (await world.fetch(link, { headers: { accept: 'text/html' } })).text();
  const attribute = (name) => new RegExp(` ${name}="([^"]*)"`).exec(html)[1].replaceAll('&quot;', '"');
  return { action: new URL(attribute('action')), manifest: JSON.parse(attribute('value')) };
}

function comeBack({ action, manifest }, code = confirmManifest(hub.forge, 'acme')) {
  return world.api('GET', `${manifest.redirect_url}${action.search}&code=${code}`, undefined, '');
}

const startApp = async () => readForm((await hub.connect()).next_url);

async function addInstalledApp() {
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...githubApp.config(hub.forge) });
  return hub.connect();
}

it('is made with the least rights and installed while the command waits', async () => {
  let notices = '';
  let form;
  const person = async () => {
    if (notices.includes('/installations/new')) hub.forge.isUninstalled = false;
    if (form) return;
    form = await readForm(/http\S+/.exec(notices)[0]);
    const page = await comeBack(form);
    expect(page.body).toContain(`${hub.forge.url}/apps/belfry/installations/new`);
    expect(page.body).not.toMatch(/PRIVATE KEY|webhook-secret/);
  };
  const result = await belfry(`connect github --org acme --url ${hub.forge.url} --json`, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
    fetch: world.fetch,
    stderr: { write: (text) => (notices += text) },
    clock: { now: world.clock.now, sleepUntil: (time) => world.clock.sleepUntil(time).then(person) },
  });
  expect(JSON.parse(result.stdout)).toMatchObject({ host: { auth: 'app' }, repos: [{ name: 'app' }, { name: 'lib' }] });
  expect(result.stdout).not.toMatch(/PRIVATE KEY|webhook-secret/);
  expect(form.action.pathname).toBe('/organizations/acme/settings/apps/new');
  expect(form.manifest.default_permissions).toEqual({ actions: 'write', contents: 'read', metadata: 'read' });
  expect(form.manifest.public).toBe(false);
  expect(await world.ok('GET', '/api/v1/audit')).toContainEqual(expect.objectContaining({ action: 'make GitHub App' }));

  const hook = { url: form.manifest.hook_attributes.url, secret: APP_SECRET };
  await hub.deliver({ kind: 'installed', repos: ['acme/a', 'acme/b'].map(hub.create) }, hook);
  expect(await hub.connect()).toMatchObject({ status: 'ok', host: 'github', next_url: '', repo_count: 4 });
});

it('accepts only the latest state, and only once', async () => {
  const [old, form] = [await startApp(), await startApp()];
  expect((await comeBack(old)).status).toBe(403);
  const replies = await Promise.all([comeBack(form), comeBack(form)]);
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 403]);
  expect(await hub.connect()).toMatchObject({ status: 'awaiting_install' });
  expect(JSON.stringify([world.calls, world.logs])).not.toContain(form.action.searchParams.get('state'));
});

it('gives up a state after an hour', async () => {
  const form = await startApp();
  world.time += HOUR;
  expect((await comeBack(form)).status).toBe(403);
  await hub.sweep();
  expect(await world.ok('GET', CONNECTIONS)).toEqual([]);
});

it('keeps the state while GitHub limits requests, and refuses the App of another org', async () => {
  const form = await startApp();
  hub.forge.fault = 'rate-limited';
  expect((await comeBack(form)).status).toBe(503);
  hub.forge.fault = undefined;
  expect((await comeBack(form, confirmManifest(hub.forge, 'other'))).status).toBe(400);
  expect(await hub.connection()).toMatchObject({ status: 'failed', error: 'the App does not belong to acme' });
  expect((await world.api('GET', '/api/v1/hosts/github')).status).toBe(404);
});

it('asks for no webhook that GitHub could not reach', async () => {
  // Nothing is sent to this address: only a browser would post the form.
  const { manifest } = await readForm((await hub.connect({ url: 'https://github.example' })).next_url);
  expect(Object.keys(manifest).filter((name) => /hook|events/.test(name))).toEqual([]);
});

it('uses an App that is installed already, and waits for GitHub to accept its new token', async () => {
  hub.forge.tokenLag = { time: 2 * SECOND, status: 401 };
  expect(await addInstalledApp()).toMatchObject({ host: 'forge', status: 'ok', repo_count: 2 });
});

it('asks once for each lost webhook of its own installation', async () => {
  await addInstalledApp();
  const record = (id, guid, status_code, installation_id = 1) => {
    const delivered_at = new Date((world.time += SECOND)).toISOString();
    (hub.forge.deliveries ??= []).push({ id, guid, status_code, installation_id, delivered_at });
  };
  record(1, 'lost', 502);
  record(2, 'arrived later', 0);
  record(3, 'arrived later', 202);
  record(4, 'malformed', 400);
  record(5, 'of another org', 502, 2);
  for (let id = 100; id < 220; id++) record(id, `fine ${id}`, 202);
  await hub.sweep(15 * MINUTE);
  await hub.sweep(15 * MINUTE);
  expect(hub.forge.redeliveries).toEqual(['1']);

  record(6, 'lost', 0);
  const text = JSON.stringify(hub.forge.deliveries.slice(-1)).replace('"id":6', '"id":9007199254740993');
  hub.forge.intercept = ({ url }) => (url.includes('/deliveries?') ? new Response(text) : undefined);
  await hub.sweep(15 * MINUTE);
  expect(hub.forge.redeliveries).toEqual(['1', '9007199254740993']);
});
