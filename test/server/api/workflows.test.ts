import { beforeEach, expect, it } from 'vitest';
import { file, job } from '../../execution/runs/support.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
const list = (query = '', repo = 'app') => world.api('GET', `/api/v1/repos/acme/${repo}/workflows${query}`);
const channel = { type: 'choice', options: ['beta', 'stable'], default: 'beta', description: 'Where to' };
const BROKEN = '.belfry/workflows/broken.yml';

beforeEach(() =>
  world.addRepo('acme/app', {
    [WORKFLOW]: file({ a: job() }, { name: 'Release', on: { workflow_dispatch: { inputs: { channel } } } }),
    [BROKEN]: 'jobs: [',
    'ci/other.yml': ONE_JOB,
  }),
);

it('lists the workflow folder, with inputs and errors', async () => {
  expect((await list()).body.toSorted((a, b) => a.path.localeCompare(b.path))).toEqual([
    { path: BROKEN, name: BROKEN, error: expect.stringContaining(BROKEN), inputs: [] },
    { path: WORKFLOW, name: 'Release', error: '', inputs: [{ name: 'channel', required: false, ...channel }] },
  ]);
});

it('adds .vela.yml, and reads any one file by path', async () => {
  await world.addRepo('acme/old', { '.vela.yml': 'version: "1"\nsteps:\n- {name: a, image: a, commands: [make]}' });
  expect((await list('', 'old')).body).toMatchObject([{ path: '.vela.yml' }]);
  expect((await list('?ref=main&path=ci/other.yml')).body).toMatchObject([{ path: 'ci/other.yml', error: '' }]);
});

it.each([
  ['?ref=gone', 'no branch or tag "gone"'],
  ['?path=gone.yml', 'no workflow gone.yml'],
  ['?path=../x.yml', 'inside the repo'],
])('refuses %s', async (query, cause) => {
  expect(await list(query)).toMatchObject({ status: 400, body: { error: expect.stringContaining(cause) } });
});
