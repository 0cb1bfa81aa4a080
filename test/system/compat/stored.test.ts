import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { differences } from './support/differences.ts';
import { FORMATS } from './support/fixtures.ts';
import { ask, finishWork, restoreInstallation, restoreSurroundings } from './support/installation.ts';
import { connectRunner, register } from './support/runner.ts';

const world = useWorld();
const SCHEDULES = '/api/v1/schedules/acme/app';

async function changedReplies(installation) {
  const found = [];
  for (const { request, reply } of installation.read('replies.jsonl')) {
    found.push(...differences(reply, await ask(world, installation, request), request.path));
  }
  return found;
}

async function changedOutcome(installation) {
  return differences(installation.read('outcome.json'), await finishWork(world, installation));
}

function cli(line, input = '') {
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token };
  return belfry(line, { env, fetch: world.fetch, clock: world.clock, stdin: Readable.from([input]) });
}

describe.each(FORMATS)('an installation that was stored in %s', (format) => {
  it('answers each of its tokens with all that the release did', async () => {
    expect(await changedReplies(await restoreInstallation(world, format))).toEqual([]);
  });

  it('would show an attribute, an item or an object that is no longer read', async () => {
    const installation = await restoreInstallation(world, format, (storage) => {
      storage.items.find(({ entry }) => entry === '@weekly').entry = '@daily';
      storage.items = storage.items.filter(({ outcome }) => outcome !== 'forwarded');
      storage.objects = storage.objects.filter(({ key }) => !key.startsWith('logs/'));
    });
    const found = (await changedReplies(installation)).join('\n');
    expect(found).toMatch(/\.entry: was "@weekly", is "@daily"/);
    expect(found).toMatch(/forward\/fires.*is \[\]/);
    expect(found).toMatch(/prepare\/log\.status: was 200, is 404/);
  });

  it.each([
    ['once', () => undefined],
    ['twice', ({ messages }) => messages.push(...messages.map((each) => ({ ...each, id: `${each.id}-copy` })))],
  ])('finishes its work as the release did, each job once, when its messages come %s', async (_, duplicate) => {
    const installation = await restoreInstallation(world, format, duplicate);
    const outcome = await finishWork(world, installation);
    expect(differences(installation.read('outcome.json'), outcome)).toEqual([]);
    expect(new Set(outcome.tasks.map(({ name }) => name)).size).toBe(outcome.tasks.length);
    expect(outcome.runs.filter(([, run]) => !run.endsWith(' success'))).toEqual([]);
  });

  it('builds each slot once if its schedules take up branches, a badge and alerts on silence in mid-work', async () => {
    const installation = await restoreInstallation(world, format);
    const schedules = await world.ok('GET', '/api/v1/schedules?per_page=100');
    for (const { repo, name, branch } of schedules.filter(({ source }) => source === 'api')) {
      const fields = { branches: [branch], badge: true, expect_success_within: '26h', except: ['2030-01-01'] };
      await world.ok('PATCH', `/api/v1/schedules/${repo.full_name}/${name}`, fields);
    }
    const builds = ({ schedules, forwarded, runs }) => ({ schedules, forwarded, runs: runs.length });
    const outcome = await finishWork(world, installation);
    expect(builds(outcome)).toEqual(builds(installation.read('outcome.json')));
  });

  it('would show a message that is no longer understood', async () => {
    const installation = await restoreInstallation(world, format, ({ messages }) => {
      for (const message of messages) message.body = message.body.replace('"host-event"', '"unknown"');
    });
    expect(await changedOutcome(installation)).toContainEqual(expect.stringMatching(/^\.runs: /));
  });

  it('lets running jobs use their tokens, and opens the clone token and the artifact', async () => {
    const { runningTasks, cloneToken, artifact } = await restoreInstallation(world, format);
    const [inSite, inApp] = runningTasks;
    const call = async (path, { token }) => (await world.api('GET', `/api/actions/${path}`, undefined, token)).body;
    expect(await call('checkout', inSite)).toMatchObject({ kind: 'git', token: cloneToken });
    const { url } = await call('artifacts/download?name=bundle', inApp);
    expect(String(gunzipSync(await (await fetch(url)).arrayBuffer()))).toBe(artifact);
  });

  it('registers a runner with its registration token', async () => {
    const { registrationToken } = await restoreInstallation(world, format);
    const runner = connectRunner(world, await register(world, registrationToken, 'new', ['vela']));
    expect(await runner.fetch()).toMatchObject({ context: { repository: 'acme/app' } });
  });

  it('knows a webhook that the release has acted on, when the host sends it again', async () => {
    const installation = await restoreInstallation(world, format);
    for (const delivery of installation.deliveries) {
      expect((await world.fetch(`${world.url}/webhooks/gitea`, { method: 'POST', ...delivery })).status).toBe(202);
    }
    expect(await changedOutcome(installation)).toEqual([]);
  });

  it('runs its dead letter', async () => {
    await restoreInstallation(world, format);
    await world.ok('POST', '/api/v1/redrive', {});
    await world.settle();
    expect(await world.fires('dead-letter')).toMatchObject([{ outcome: 'started' }]);
  });

  it('goes on from its names, numbers and counts', async () => {
    await restoreInstallation(world, format);
    const add = (name) => world.api('POST', SCHEDULES, { name, entry: '@daily' });
    const before = await world.ok('GET', '/api/v1/schedules?per_page=100');
    expect((await add('missed')).status).toBe(409);

    const { schedule_limit: limit } = await world.ok('GET', '/api/v1/repos/acme/app');
    const room = limit - before.filter(({ repo }) => repo.name === 'app').length;
    for (let index = 0; index < room; index++) {
      expect((await add(`added-${index}`)).body.id).toBeGreaterThan(before.length);
    }
    expect((await add('over')).body.error).toMatch(/limit/);
    await world.ok('DELETE', `${SCHEDULES}/missed`);
    expect((await add('missed')).status).toBe(201);
    expect((await add('over')).body.error).toMatch(/limit/);

    const numbers = (await world.runs()).map(({ number }) => number);
    const { runs_this_month: used } = await world.ok('GET', '/api/v1/orgs/acme');
    expect((await world.startRun()).number).toBeGreaterThan(Math.max(...numbers));
    expect(await world.ok('GET', '/api/v1/orgs/acme')).toMatchObject({ runs_this_month: used + 1 });
  });

  it('keeps its declared schedules when their files are read again', async () => {
    const { hosts } = await restoreInstallation(world, format);
    const list = async () =>
      (await world.ok('GET', `${SCHEDULES}?per_page=100`)).map(({ id, name, next_run }) => [id, name, next_run]);
    const before = await list();
    const path = '.belfry/workflows/nightly.yml';
    hosts.push({ host: 'memory', repo: 'acme/app', files: { [path]: `${hosts.pushes[0].files[path]}# Changed.\n` } });
    await world.ok('POST', '/api/v1/repos/acme/app/sync');
    expect(await list()).toEqual(before);
  });

  it('exports what the release did', async () => {
    const { read } = await restoreInstallation(world, format);
    expect(differences(read('export.json'), JSON.parse((await cli('export')).stdout))).toEqual([]);
  });

  it('moves to a new installation by the export file that the release made', async () => {
    const { hosts, read } = await restoreSurroundings(world, format);
    for (const name of ['gitea', 'github']) {
      await world.ok('POST', '/api/v1/hosts', { name, ...hosts[name].dialect.config(hosts[name]) });
    }
    const file = read('export.json');
    expect(await cli('import -', JSON.stringify(file))).toMatchObject({ code: 0 });

    // The hosts hold newer commits, which declare schedules that the release had not read yet.
    const exported = JSON.parse((await cli('export')).stdout);
    const byName = (list) => Object.fromEntries(list.map((each) => [each.name, each]));
    const index = ({ repos }) => byName(repos.map((repo) => ({ ...repo, schedules: byName(repo.schedules) })));
    expect(differences(index(file), index(exported))).toEqual([]);
  });
});
