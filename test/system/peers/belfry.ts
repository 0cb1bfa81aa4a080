import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { bareEnvironment, eventually, execute, jsonClient, startDaemon } from './processes.ts';

const LAUNCHER = resolve('bin/belfry.js');
const ADMIN_TOKEN = 'only-for-this-test';

/** `belfry serve` in a process of its own. `cleanUp` collects what must be stopped. */
export async function startBelfry(dir, cleanUp, flags, actionsUrl = undefined) {
  mkdirSync(dir);
  const daemon = startDaemon(process.execPath, [LAUNCHER, 'serve', '--port', '0', ...flags], {
    cwd: dir,
    env: bareEnvironment(dir, {
      BELFRY_ADMIN_TOKEN: ADMIN_TOKEN,
      BELFRY_MIN_INTERVAL: '1m',
      BELFRY_ACTIONS_URL: actionsUrl,
    }),
  });
  cleanUp.push(daemon.stop);
  const [, url] = await daemon.ready(() => /BELFRY_URL=(\S+)\n/.exec(daemon.output));
  const api = jsonClient(`${url}/api/v1`, `Bearer ${ADMIN_TOKEN}`);
  const options = { cwd: dir, env: bareEnvironment(dir, { BELFRY_URL: url, BELFRY_TOKEN: ADMIN_TOKEN }) };

  const belfry = {
    url,
    api,

    /** Runs a command as the docs give it, and answers with its JSON. */
    async cli(...args) {
      return JSON.parse(await execute(process.execPath, [LAUNCHER, ...args, '--json'], options));
    },

    /** Starts `belfry runner` in a process of its own. It is named after its folder. */
    async startRunner(runnerDir, runnerFlags) {
      const args = ['runner', '--dir', runnerDir, '--name', basename(runnerDir), ...runnerFlags];
      const actions = actionsUrl ? ['--actions-url', actionsUrl] : [];
      const runner = startDaemon(process.execPath, [LAUNCHER, ...args, ...actions], options);
      cleanUp.push(runner.stop);
      await runner.ready(async () => (await api('GET', '/runners')).some(({ name }) => name === basename(runnerDir)));
    },

    log: (repo, runId, job) => api('GET', `/runs/${repo}/${runId}/jobs/${job}/log`),

    /** Waits for a run to end. Its `jobs` are by id, each with its `log`. */
    async finished(repo, runId) {
      const run = await eventually(async () => {
        const current = await api('GET', `/runs/${repo}/${runId}`);
        assert.ok(current.finished_at > 0, JSON.stringify(current));
        return current;
      });
      const withLog = async (job) => [job.id, { ...job, log: await belfry.log(repo, runId, job.id) }];
      return { ...run, jobs: Object.fromEntries(await Promise.all(run.jobs.map(withLog))) };
    },

    /** Waits for a run with these fields to appear, and then to end. */
    async runMatching(repo, fields) {
      const matches = (run) => Object.entries(fields).every(([name, value]) => run[name] === value);
      const { id } = await eventually(async () => {
        const runs = await api('GET', `/runs/${repo}?per_page=100`);
        assert.ok(runs.some(matches), `No run has ${JSON.stringify(fields)}: ${JSON.stringify(runs)}`);
        return runs.findLast(matches);
      });
      return belfry.finished(repo, id);
    },
  };
  return belfry;
}
