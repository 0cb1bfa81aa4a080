import { expect, it } from 'vitest';
import { driving, file, job } from '../../execution/runs/support.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const drive = driving(world);
const after = (name, workflows) =>
  file({ [name]: job() }, { name, on: { workflow_run: { workflows, types: ['completed'] } } });

it('workflow_run follows a run with its conclusion', async () => {
  const files = {
    '.belfry/workflows/report.yml': after('report', ['CI']),
    '.belfry/workflows/other.yml': after('other', ['Else']),
  };
  await drive.start({ a: job() }, { name: 'CI' }, files);
  expect(await drive.runAll({ a: 'failure' })).toEqual([['a'], ['report']]);
  expect(drive.tasks.report.context.event.workflow_run).toMatchObject({
    name: 'CI',
    conclusion: 'failure',
    head_branch: 'main',
  });
});

it('a loop of workflow_run ends after three links', async () => {
  await drive.start({ a: job() }, { name: 'CI' }, { '.belfry/workflows/loop.yml': after('loop', ['CI', 'loop']) });
  expect(await drive.runAll()).toEqual([['a'], ['loop'], ['loop'], ['loop']]);
});

it('repository_dispatch starts the workflows that list its type', async () => {
  const listener = (types) =>
    file({ a: job({ name: '${{ github.event.client_payload.v }}' }) }, { on: { repository_dispatch: { types } } });
  await world.addRepo('acme/app', {
    '.github/workflows/a.yml': listener(['ship']),
    '.github/workflows/b.yml': listener(['x']),
    '.github/workflows/c.yml': '{',
  });
  const runs = await world.ok('POST', '/api/v1/repos/acme/app/dispatches', {
    event_type: 'ship',
    client_payload: { v: 'one' },
  });
  expect(runs).toMatchObject([{ workflow: '.github/workflows/a.yml', event: 'repository_dispatch' }]);
  await world.settle();
  expect((await world.run(1)).jobs).toMatchObject([{ name: 'one', runs_on: ['linux'] }]);
});
