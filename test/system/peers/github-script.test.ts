import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { systemClock } from '../../../lib/base/clock.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { githubApp } from '../../tenants/hosts/github-dialect.ts';
import { actionsUrl, lacksActions } from './actions.ts';
import { startBelfry } from './belfry.ts';
import { eventually } from './processes.ts';

const WORKFLOW = '.github/workflows/report.yml';
const script = `
  const body = process.env.BELFRY_RUN_URL;
  const { data } = await github.rest.issues.create({ ...context.repo, title: 'Nightly report', body });
  core.info('Opened issue ' + data.number + ' with ' + core.getInput('github-token'));
`;
const job = (permissions) => ({
  'runs-on': 'linux',
  permissions,
  // The mock does not speak git, and a job without a checkout step would be given one.
  steps: [
    { uses: 'actions/checkout@v4', if: false },
    { uses: 'actions/github-script@v8', with: { script } },
  ],
});

test.skipIf(lacksActions('actions/github-script'))(
  "the real actions/github-script opens an issue on a mock of GitHub, if the job's permissions allow it",
  async () => {
    const dir = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-peers-')));
    const forge = await new Forge(githubApp, systemClock).start();
    const cleanUp = [() => forge.stop(), () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 })];
    onTestFinished(async () => {
      for (const step of cleanUp.reverse()) await step();
    });
    forge.appPermissions = { contents: 'write', issues: 'write', metadata: 'read' };
    const repo = forge.create('acme/app');
    const jobs = { allowed: job({ issues: 'write' }), refused: job('read-all') };
    forge.push(repo, { [WORKFLOW]: stringify({ on: 'workflow_dispatch', jobs }) });
    const belfry = await startBelfry(join(dir, 'belfry'), cleanUp, [], actionsUrl());
    await belfry.api('POST', '/hosts', { name: 'github', ...githubApp.config(forge) });
    await belfry.cli('add', 'repo', '--repo', 'acme/app', '--host', 'github', '--host-token', 'write');

    const { id } = await belfry.api('POST', '/runs/acme/app', { workflow: WORKFLOW });
    const { allowed, refused } = (await belfry.finished('acme/app', id)).jobs;
    expect(allowed).toMatchObject({ status: 'success', log: expect.stringContaining('Opened issue 1 with ***') });
    expect(refused).toMatchObject({ status: 'failure', log: expect.stringContaining('Resource not accessible') });
    expect(repo.issues).toEqual([{ title: 'Nightly report', body: `${belfry.url}/acme/app/runs/${id}` }]);
    await eventually(() => expect([...forge.grants.values()].filter(({ repos }) => repos)).toEqual([]));
  },
);
