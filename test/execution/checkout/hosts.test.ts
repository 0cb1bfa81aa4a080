import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { unpackCommit } from '../../../lib/apps/runner/builtins/checkout-archive.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github, githubApp } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { startJob, tempFolder } from './support.ts';

const world = useWorld();

async function jobOn(dialect, { settings = undefined, workflow = ONE_JOB } = {}) {
  const forge = await new Forge(dialect, world.clock).start();
  onTestFinished(() => forge.stop());
  forge.push(forge.create('acme/app'), { [WORKFLOW]: workflow });
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...dialect.config(forge) });
  await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  if (settings) await world.ok('PATCH', '/api/v1/repos/acme/app', settings);
  return { forge, ...(await startJob(world)) };
}

it.each(Object.entries({ github, gitea, gitlab }))(
  '%s: a job gets the files, and not the token',
  async (_, dialect) => {
    const { forge, task, grant } = await jobOn(dialect);
    await grant();
    await world.settle();
    const { body } = await grant();
    expect(inspect([task, body], { depth: 9 })).not.toContain(forge.token);
    const folder = tempFolder({ archive: Buffer.from(await (await fetch(body.url)).arrayBuffer()) });
    await unpackCommit(join(folder, 'archive'), folder);
    expect(readFileSync(join(folder, WORKFLOW), 'utf8')).toBe(ONE_JOB);
  },
);

it("a GitHub App mints the job's token, and revokes it", async () => {
  const { forge, runner, task, grant } = await jobOn(githubApp);
  const { token } = (await grant()).body;
  expect(forge.grants.has(token)).toBe(true);
  await runner.finish(task);
  expect(forge.grants.has(token)).toBe(false);
});

it.each([
  ['minted', githubApp, { host_token: 'read' }],
  ['supplied', gitea, { host_token: 'write', supplied_token: 'supplied-0123', clone_token: 'clone-4567' }],
])('a job with a %s host token clones with it', async (_, dialect, settings) => {
  const { task, grant } = await jobOn(dialect, { settings });
  expect((await grant()).body).toMatchObject({ kind: 'git', token: task.context.token, isHostToken: true });
});

it('a job whose host token cannot read contents clones with another', async () => {
  const workflow = `permissions: {}\n${ONE_JOB}`;
  const { forge, task, grant } = await jobOn(githubApp, { settings: { host_token: 'read' }, workflow });
  const { body } = await grant();
  expect(forge.grants.has(task.context.token)).toBe(true);
  expect(body).toEqual({ kind: 'git', url: expect.any(String), token: expect.not.stringMatching(task.context.token) });
});
