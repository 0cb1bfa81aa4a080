import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { file, job } from '../../execution/runs/support.ts';
import { grown, SQUARE } from '../../formats/workflow/costly.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';

const world = useWorld();
const folder = (count, text) => Object.fromEntries(range(count).map((n) => [`.belfry/workflows/w${n}.yml`, text]));
const dispatch = () => world.api('POST', '/api/v1/repos/acme/app/dispatches', { event_type: 'go' });

it('fails the run of a workflow whose filter is too costly, and starts the others of the push', async () => {
  const forge = await new Forge(gitea, world.clock).start();
  onTestFinished(() => forge.stop());
  const repo = forge.create('acme/app');
  const { webhook_secret } = await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...gitea.config(forge) });
  await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  const filtering = (paths) => file({ a: job() }, { on: { push: { paths } } });
  const files = {
    '.belfry/workflows/costly.yml': filtering(range(500).map(() => `${'**[a-z]'.repeat(19)}[A]`)),
    '.belfry/workflows/plain.yml': filtering(['src/**']),
    ...Object.fromEntries(range(20).map((n) => [`src/${'a'.repeat(200)}${n}`, ''])),
  };
  // The first push of a branch has no changed files to filter.
  forge.push(repo, { 'README.md': '' });
  const delivery = gitea.deliver(forge, forge.push(repo, files), webhook_secret);
  await world.fetch(`${world.url}/webhooks/forge`, { method: 'POST', ...delivery });
  await world.settle();
  expect(await world.run(1)).toMatchObject({
    status: 'failure',
    error: expect.stringContaining('costly.yml: on.push: paths: This takes too much work'),
  });
  expect(await world.run(2)).toMatchObject({ workflow: '.belfry/workflows/plain.yml', status: 'queued' });
});

it('stops planning the workflows of an event once they have used several budgets', async () => {
  const costly = file({ a: job({ name: `\${{ ${grown(6)} }}`, strategy: SQUARE }) }, { on: 'repository_dispatch' });
  await world.addRepo('acme/app', folder(8, costly));
  await dispatch();
  await world.settle();
  expect((await world.run(1)).jobs[0].reason).toContain('builds too much text');
  expect(await world.run(8)).toMatchObject({ status: 'failure', error: expect.stringContaining('other workflows') });
});

it('refuses a folder whose files take too much work together', async () => {
  const aliased = `a: &a ${'${{1}}'.repeat(1000)}\nb: [${'*a, '.repeat(100)}]`;
  await world.addRepo('acme/app', folder(10, aliased));
  expect(await dispatch()).toMatchObject({
    body: { error: expect.stringContaining('too much work to read together') },
  });
});

it('ends a chain of workflow_run that would multiply', async () => {
  const skipped = { a: job({ if: 'false' }) };
  const follower = file(skipped, { name: 'follower', on: { workflow_run: { workflows: ['*'] } } });
  await world.addRepo('acme/app', { [WORKFLOW]: file(skipped, { name: 'CI' }), ...folder(15, follower) });
  await world.startRun();
  await world.settle();
  expect(await world.ok('GET', '/api/v1/runs/acme/app?per_page=100')).toHaveLength(16);
});
