import { describe, expect, it } from 'vitest';
import { noChromium, useBrowser } from '../../apps/console/browser.ts';
import { tempFolder } from '../../execution/checkout/support.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const open = (path, init) => world.fetch(world.url + path, init);

it("GitHub's addresses lead to the run, and read the same for a repo that does not exist", async () => {
  world.configure({ BELFRY_CONSOLE_FOLDER: tempFolder({ 'index.html': 'the console' }) });
  const cases = [
    ['/acme/app/actions/runs/12', '/acme/app/runs/12'],
    ['/acme/app/actions/runs/12/attempts/2', '/acme/app/runs/12'],
    ['/acme/app/actions/runs/12/job/7?pr=1', '/acme/app/runs/12'],
    ['/acme/app/actions/runs/12/artifacts/3', '/acme/app/runs/12'],
    ['/acme/app/actions', '/acme/app/runs'],
    ['/acme/app/actions/workflows/build.yml', '/acme/app/runs'],
  ];
  for (const [path, location] of cases) {
    const reply = await open(path);
    expect([path, reply.status, reply.headers.get('location')]).toEqual([path, 302, location]);
    expect(await (await open(location)).text()).toBe('the console');
  }
  expect((await open('/acme/app/actions/runs/12', { method: 'HEAD' })).status).toBe(302);
  expect((await open('/api/v1/actions/runs/12')).status).toBe(404);
  expect(world.calls).toEqual([]);
});

describe.skipIf(noChromium)('in a browser', () => {
  const browser = useBrowser(world);

  it("a commit's address leads to the repo's host", async () => {
    await world.addRepo();
    const { id } = await world.ok('GET', '/api/v1/repos/acme/app');
    const page = await browser.open('/');
    await page.getByRole('button', { name: 'Sign out' }).waitFor();
    const { origin } = new URL(page.url());
    // The console itself plays the host, so that nothing leaves loopback.
    await world.context.table.update({ pk: `repo#${id}`, sk: 'repo' }, { set: { link: `${origin}/host/of/app` } });
    await page.goto(`${origin}/acme/app/commit/0123abc`, { waitUntil: 'commit' });
    await page.waitForURL(`${origin}/host/of/app/commit/0123abc`);
    expect(new URL(page.url()).pathname).toBe('/host/of/app/commit/0123abc');
  });
});
