import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';

const installation = useInstallation();

const NIGHTLY = '.gitea/workflows/nightly.yml';
const WORKFLOW =
  "\uFEFFon:\r\n  schedule:\r\n    - cron: '0 4 5 1 *'\r\njobs:\r\n  a:\r\n    runs-on: linux\r\n    steps:\r\n      - run: make\r\n";

test("an org's pull requests on a real Gitea are opened once, closed, merged and undone", async () => {
  const { gitea, belfry, dir, createRepo, addRepo } = installation;
  const repo = await createRepo('acme/app');
  await repo.push({ [NIGHTLY]: WORKFLOW, '.gitea/workflows/off.yml': WORKFLOW });
  await gitea.api('PUT', '/repos/acme/app/actions/workflows/off.yml/disable');
  await addRepo('acme/app', '--run-workflows', 'false');
  await createRepo('acme/empty');

  const tokenFile = join(dir, 'person.txt');
  writeFileSync(tokenFile, await gitea.addUser('person', ['write:repository', 'read:organization']));
  for (const name of ['app', 'empty']) {
    await gitea.api('PUT', `/repos/acme/${name}/collaborators/person`, { permission: 'write' });
  }
  const access = ['--org', 'acme', '--type', 'gitea', '--url', gitea.url, '--token-file', tokenFile];
  const adopt = async (...flags) => (await belfry.cli('adopt', ...access, ...flags)).repos;
  const merge = ({ pull_request: link }) =>
    eventually(() => gitea.api('POST', `/repos/acme/app/pulls/${link.split('/').at(-1)}/merge`, { Do: 'merge' }));
  const schedules = () => belfry.api('GET', '/schedules/acme/app');

  expect(await adopt()).toMatchObject([
    { status: 'opened', adopted: [{ workflow: NIGHTLY }], left: [{ reason: expect.stringContaining('disabled') }] },
    { repo: 'acme/empty', status: 'unchanged' },
  ]);
  expect((await adopt())[0].status).toBe('open');
  expect((await adopt('--undo'))[0].status).toBe('closed');

  await merge((await adopt())[0]);
  await eventually(async () => expect(await schedules()).toMatchObject([{ name: 'nightly', target: 'host' }]));
  expect((await adopt())[0].status).toBe('unchanged');

  await merge((await adopt('--undo'))[0]);
  await eventually(async () => expect(await schedules()).toEqual([]));
  const { content } = await gitea.api('GET', `/repos/acme/app/contents/${NIGHTLY}`);
  expect(Buffer.from(content, 'base64').toString()).toBe(WORKFLOW);
});
