/** How late another repo's slots start behind 400 that are due on a host which hangs. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pMap from 'p-map';
import { MINUTE, SECOND } from '../../lib/base/clock.ts';
import { range } from '../../lib/base/collections.ts';
import { GiteaHost } from '../../lib/tenants/hosts/gitea/host.ts';
import { saveRepo } from '../../lib/tenants/repos/store.ts';
import { addRepo } from '../../lib/scheduling/registration/save-repo.ts';
import { addSchedule } from '../../lib/scheduling/registration/save-schedule.ts';
import { GitHost } from '../../lib/apps/local/git-host.ts';
import { Forge } from '../tenants/hosts/forge.ts';
import { gitea } from '../tenants/hosts/gitea-dialect.ts';
import { startRig } from './rig.ts';

const WORKFLOW = '.gitea/workflows/nightly.yml';
const FILES = { [WORKFLOW]: 'on: workflow_dispatch\njobs: {build: {runs-on: linux, steps: [{run: make}]}}' };
const MIDNIGHT = Date.UTC(2027, 0, 5);
const HERD = 400;
const OTHERS = 10;
const HEALTHY_LATENCY = 200;
const TARGET = 10 * SECOND;

const addHungHost = (rig, cleanUp) => addForgeRepos(rig, cleanUp, () => new Promise(() => {}));
const addHealthyHost = (rig, cleanUp) => addForgeRepos(rig, cleanUp, () => setTimeout(HEALTHY_LATENCY));

const SCENARIOS = {
  'a git remote that hangs': { addRepos: addHungRemote },
  'a host that hangs': { addRepos: addHungHost },
  'a host that hangs, as forwards': { addRepos: addHungHost, target: 'host' },
};

const add = ({ context }, name, fields) =>
  addRepo(context, { org: 'acme', name, buildLimit: 1000, ...fields }, 'bench');

async function addHungRemote(rig, cleanUp) {
  const dir = mkdtempSync(join(tmpdir(), 'belfry-bench-'));
  const git = (...args) =>
    execFileSync('git', ['-C', dir, '-c', 'user.name=b', '-c', 'user.email=b@localhost', ...args]);
  git('init', '--quiet');
  git('commit', '--quiet', '--allow-empty', '-m', 'first');
  const host = new GitHost(join(dir, 'mirrors'));
  rig.context.hosts.set('git', host);
  const server = createServer((socket) => socket.resume());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp.defer(() => {
    host.close();
    server.close();
    rmSync(dir, { recursive: true });
  });
  const repo = await add(rig, 'hung', { host: 'git', url: dir });
  return [await saveRepo(rig.context, repo, { url: `git://127.0.0.1:${server.address().port}/hung.git` })];
}

async function addForgeRepos(rig, cleanUp, delay) {
  const forge = await new Forge(gitea, rig.clock).start();
  cleanUp.defer(() => forge.stop());
  rig.context.hosts.set('forge', new GiteaHost(gitea.config(forge), rig.clock));
  const repos = await pMap(range(HERD / 10), (index) => {
    forge.push(forge.create(`acme/app${index}`), FILES);
    return add(rig, `app${index}`, { host: 'forge' });
  });
  forge.intercept = delay;
  return repos;
}

async function addSlots({ context }, repos, count, target) {
  const addOne = async (index) => {
    const repo = repos[index % repos.length];
    const fields = { name: `nightly-${index}`, entry: '0 0 * * *', workflow: WORKFLOW, ...(target && { target }) };
    const { id } = await addSchedule(context, repo, fields, 'bench');
    return { message: { kind: 'slot', repoId: repo.id, scheduleId: id, slot: MIDNIGHT } };
  };
  return pMap(range(count), addOne, { concurrency: 4 });
}

async function latestStart({ addRepos, target, isHealthy }) {
  await using rig = await startRig();
  await using cleanUp = new AsyncDisposableStack();
  rig.context.log.warn = () => undefined;
  rig.setClock(MIDNIGHT - 10 * MINUTE);
  rig.host.push('acme/other', FILES);
  const herd = await addSlots(rig, await addRepos(rig, cleanUp), HERD, target);
  const others = await addSlots(rig, [await add(rig, 'other', { host: 'memory' })], OTHERS);
  for (const name of ['worker', 'recorder']) rig.subscribe(name);
  const times = rig.timesOf('job#', OTHERS + (isHealthy ? HERD : 0));
  rig.setClock(MIDNIGHT - 3 * SECOND);
  await rig.context.queues.sendAll('builds', herd);
  // The worst place for the other repo's slots is behind the whole herd.
  await rig.clock.sleepUntil(MIDNIGHT);
  await rig.context.queues.sendAll('builds', others);
  return Math.max(...(await times)) - MIDNIGHT;
}

export async function* measure() {
  const inSeconds = (time) => `${(time / SECOND).toFixed(1)} s`;
  const healthy = await latestStart({ addRepos: addHealthyHost, isHealthy: true });
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    const latest = await latestStart(scenario);
    yield {
      measure: `Another repo's latest start, behind ${HERD} slots on ${name}`,
      value: inSeconds(latest),
      comparison: `All of them on a host that answers in ${HEALTHY_LATENCY} ms: ${inSeconds(healthy)}`,
      target: `Under ${TARGET / SECOND} s`,
      met: latest < TARGET,
    };
  }
}
