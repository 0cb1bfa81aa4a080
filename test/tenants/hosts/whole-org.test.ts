import { expect, it, onTestFinished } from 'vitest';
import { DAY, MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useSeparateWorkers } from '../../support/separate-workers.ts';
import { at, useWorld } from '../../support/world.ts';
import { mergeProposal } from './adoption-routes.ts';
import { Forge } from './forge.ts';
import { githubApp } from './github-dialect.ts';
import { GitHubLimits } from './github-limits.ts';
import { APP_SECRET, confirmManifest } from './orgs-routes.ts';
import { workflow } from './support.ts';

/** The full size is 200. */
const REPOS = Number(process.env.SCALE_REPOS ?? 4);
const SLOT = at('12:20:00');

const world = useWorld();

/** An org whose every repo has a daily workflow, which the host's own cron started 20 minutes late yesterday. */
async function startOrg() {
  const forge = await new Forge(githubApp, world.clock).start();
  onTestFinished(() => forge.stop());
  forge.limits = new GitHubLimits(world.clock);
  for (const index of range(REPOS)) {
    const repo = forge.create(`acme/app${index}`);
    const files = { '.github/workflows/daily.yml': workflow({ schedule: [{ cron: '20 12 * * *' }] }) };
    repo.commits.get(forge.push(repo, files).after).time = 0;
    repo.cronRuns = [{ workflow: 'daily.yml', time: SLOT - DAY + 20 * MINUTE }];
  }
  return forge;
}

/** Opens the link that `connect` prints, and confirms and installs the App. Returns its manifest. */
async function makeApp(forge, link) {
  const html = await (await world.fetch(link, { headers: { accept: 'text/html' } })).text();
  const attribute = (name) => new RegExp(` ${name}="([^"]*)"`).exec(html)[1].replaceAll('&quot;', '"');
  const manifest = JSON.parse(attribute('value'));
  const query = `${new URL(attribute('action')).search}&code=${confirmManifest(forge, 'acme')}`;
  await world.api('GET', manifest.redirect_url + query, undefined, '');
  forge.isUninstalled = false;
  return manifest;
}

it(`takes ${REPOS} repos from nothing to punctual`, { timeout: MINUTE + REPOS * 3 * SECOND }, async () => {
  const forge = await startOrg();
  const { token } = forge.addUser({ login: 'dev', token: 'the-persons-own-token' });
  useSeparateWorkers(world, 5);
  const run = async (command, io) => {
    const { code, stdout, stderr } = await belfry(`${command} --org acme --url ${forge.url} --json`, {
      env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, GH_TOKEN: token },
      fetch: world.fetch,
      clock: world.clock,
      ...io,
    });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };

  const { workflows } = await run('lateness --since 1d');
  expect(workflows.map(({ worst_s: worst }) => worst)).toEqual(Array(REPOS).fill(1200));

  let notices = '';
  let manifest;
  const sleepUntil = async (time) => {
    manifest ??= await makeApp(forge, /http\S+/.exec(notices)[0]);
    await world.passTo(time);
  };
  const stderr = { write: (text) => (notices += text) };
  const { repos } = await run('connect github', { stderr, clock: { now: world.clock.now, sleepUntil } });
  expect(repos).toHaveLength(REPOS);
  await world.settle();

  const adoption = await run('adopt');
  expect(adoption.repos.map(({ status }) => status)).toEqual(Array(REPOS).fill('opened'));
  for (const repo of forge.repos) {
    const delivery = githubApp.deliver(forge, mergeProposal(forge, repo), APP_SECRET);
    await world.fetch(manifest.hook_attributes.url, { method: 'POST', ...delivery });
  }

  await world.passTo(SLOT - SECOND);
  expect(forge.builds).toEqual([]);
  // GitHub takes only 180 dispatches in a minute, so the rest cannot be punctual.
  await world.passTo(SLOT + 6 * SECOND);
  expect(forge.builds).toHaveLength(Math.min(REPOS, 176));
  await world.passTo(SLOT + Math.ceil(REPOS / 176) * 62 * SECOND);
  expect(forge.builds.map(({ repo }) => repo).sort()).toEqual(forge.repos.map(({ path }) => path).sort());

  const { calls, refused } = forge.limits;
  expect(refused.length).toBeLessThan(calls.length * 0.02);
  if (process.env.SCALE_REPOS) {
    const last = calls.findLast(({ endpoint }) => endpoint.endsWith('/dispatches')).time - SLOT;
    console.info({ calls: calls.length, refused: refused.length, lastStartSeconds: last / SECOND });
  }
});
