/** A real Gitea's own cron beside Belfry's forwards to it. GITEA names the binary, and REPOS the number of repos. */
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import pMap from 'p-map';
import { MINUTE, SECOND, systemClock } from '../../lib/base/clock.ts';
import { range } from '../../lib/base/collections.ts';
import { startBelfry } from '../system/peers/belfry.ts';
import { startGitea } from '../system/peers/gitea.ts';
import { percentile } from './support.ts';

const FORWARDED = '.gitea/workflows/forwarded.yml';
/** A run that has not come by then counts as dropped. */
const PATIENCE = 10 * MINUTE;
const PAGE_SIZE = 50;

const workflow = (on, job) => `on: ${on}\njobs:\n  ${job}:\n    runs-on: linux\n    steps:\n      - run: make\n`;
const entryAt = (slot) => `${new Date(slot).getUTCMinutes()} ${new Date(slot).getUTCHours()} * * *`;

export async function measure() {
  const { GITEA = '', REPOS = '200' } = process.env;
  if (!GITEA) throw new Error('Set GITEA to the path of a gitea binary.');
  if (!/^[1-9]\d{0,3}$/.test(REPOS)) throw new Error('REPOS must be a whole number from 1 to 9999.');
  const names = range(Number(REPOS)).map((index) => `app-${index}`);

  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-bench-')));
  const cleanUp = [() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 })];
  try {
    const gitea = await startGitea(GITEA.includes('/') ? resolve(GITEA) : GITEA, join(dir, 'gitea'), cleanUp);
    const own = await measureOwnCron(gitea, names);
    // Belfry starts only now, so that it takes nothing from Gitea while Gitea is measured.
    const belfry = await startBelfry(join(dir, 'belfry'), cleanUp, []);
    const tokenFile = join(dir, 'token.txt');
    writeFileSync(tokenFile, gitea.ownerToken);
    await belfry.cli('connect', 'gitea', '--org', 'acme', '--url', gitea.url, '--token-file', tokenFile);
    const ours = await measureForwards(gitea, belfry, names);

    const describe = (times) =>
      `${times.length} runs; first ${Math.min(...times)} s, p50 ${percentile(times, 50)} s, last ${Math.max(...times)} s`;
    return [
      {
        measure: `${names.length} repos due in one second, from the slot until a real Gitea has created the run`,
        value: describe(ours),
        comparison: `Gitea's own cron: ${describe(own)}`,
        target: "one run each, and the last before that of Gitea's own cron",
        met: ours.length === names.length && Math.max(...ours) < Math.max(...own),
      },
    ];
  } finally {
    for (const step of cleanUp.reverse()) await step();
  }
}

async function measureOwnCron(gitea, names) {
  const addFile = (name, path, text) =>
    gitea.api('POST', `/repos/acme/${name}/contents/${path}`, { content: btoa(text) });
  await gitea.api('POST', '/orgs', { username: 'acme' });
  const creation = await timeForAll(names, async (name) => {
    await gitea.api('POST', '/orgs/acme/repos', { name, auto_init: true, default_branch: 'main' });
    await addFile(name, FORWARDED, workflow('workflow_dispatch', 'forwarded'));
  });
  const slot = await scheduleAll(names, creation, (name, entry) =>
    addFile(name, '.gitea/workflows/own.yml', workflow(`{ schedule: [{ cron: '${entry}' }] }`, 'own')),
  );
  return latenessOfJobs(gitea, 'own', slot, names.length);
}

async function measureForwards(gitea, belfry, names) {
  const fields = { name: 'forwarded', target: 'host', workflow: FORWARDED };
  const adding = await timeForAll(names, (name) =>
    belfry.api('POST', `/schedules/acme/${name}`, { ...fields, entry: '0 0 29 2 *' }),
  );
  const slot = await scheduleAll(names, adding, (name, entry) =>
    belfry.api('PATCH', `/schedules/acme/${name}/forwarded`, { entry }),
  );
  return latenessOfJobs(gitea, 'forwarded', slot, names.length);
}

async function timeForAll(names, action) {
  const start = Date.now();
  await pMap(names, action, { concurrency: 2 });
  return Date.now() - start;
}

/** Gives every repo the first whole minute that leaves time to do so, and to let the servers come to rest. */
async function scheduleAll(names, expectedTime, schedule) {
  const slot = Math.ceil((Date.now() + 1.2 * expectedTime + 20 * SECOND) / MINUTE) * MINUTE;
  await timeForAll(names, (name) => schedule(name, entryAt(slot)));
  if (Date.now() > slot - 5 * SECOND) throw new Error('The set-up ran into the slot. Try again on a quieter machine.');
  return slot;
}

/** Gitea dates a run only through its jobs, which it creates with the run. The dates are whole seconds. */
async function latenessOfJobs(gitea, name, slot, expected) {
  const page = (number, limit) => gitea.api('GET', `/orgs/acme/actions/jobs?page=${number}&limit=${limit}`);
  const countJobs = async () => (await page(1, 1)).total_count;
  const before = await countJobs();
  await systemClock.sleepUntil(slot);
  while (Date.now() < slot + PATIENCE && (await countJobs()) < before + expected) {
    await systemClock.sleepUntil(Date.now() + 5 * SECOND);
  }
  const pages = range(Math.ceil((await countJobs()) / PAGE_SIZE));
  const jobs = (await pMap(pages, (index) => page(index + 1, PAGE_SIZE), { concurrency: 1 })).flatMap(
    (each) => each.jobs,
  );
  return jobs.filter((job) => job.name === name).map((job) => (Date.parse(job.created_at) - slot) / SECOND);
}
