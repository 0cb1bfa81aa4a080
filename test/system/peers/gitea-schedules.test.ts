import { expect, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';

const installation = useInstallation();

const WORKFLOW = 'on: workflow_dispatch\njobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';

test('a schedule of a tag is checked on saving, forwarded to a real Gitea, and run by Belfry', async () => {
  const { gitea, belfry, createRepo, addRepo } = installation;
  const repo = await createRepo('acme/tagged');
  const path = '.gitea/workflows/nightly.yml';
  const tagged = await repo.push({ [path]: WORKFLOW });
  await gitea.api('POST', '/repos/acme/tagged/tags', { tag_name: 'v1', target: tagged, message: 'Annotated' });
  await repo.push({ README: 'after the tag' });
  await addRepo('acme/tagged', '--run-workflows', 'false');

  const schedules = '/schedules/acme/tagged';
  const add = async (name, fields) =>
    (await belfry.api('POST', schedules, { name, entry: '0 4 5 1 *', branch: 'v1', ...fields })).warnings;
  expect(await add('own', { workflow: path })).toEqual([]);
  expect(await add('forwarded', { target: 'host', workflow: 'nightly.yml' })).toEqual([]);
  expect(await add('twin', { target: 'host', workflow: path })).toEqual([expect.stringContaining('same second')]);
  expect(await add('lost', { target: 'host', workflow: 'gone.yml' })).toEqual([expect.stringContaining('no workflow')]);

  expect(await belfry.api('POST', `${schedules}/own/run`, {})).toMatchObject({ ref: 'refs/tags/v1', commit: tagged });
  expect(await belfry.api('POST', `${schedules}/forwarded/run`, {})).toMatchObject({ outcome: 'forwarded' });
  await eventually(async () => {
    const { workflow_runs: builds } = await gitea.api('GET', '/repos/acme/tagged/actions/runs');
    expect(builds).toMatchObject([{ event: 'workflow_dispatch', head_sha: tagged }]);
  });
});
