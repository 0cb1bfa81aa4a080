import { readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { unpackCommit } from '../../../lib/apps/runner/builtins/checkout-archive.ts';
import { startRunner } from '../../../lib/apps/runner/runner.ts';
import { useWorld } from '../../support/world.ts';
import { hostedRepo, listen, tarOf, tempFolder } from './support.ts';

describe('belfry runner', () => {
  const world = useWorld();

  it('unpacks the archive, and says what that cannot give', async () => {
    const checkout = (inputs) => ({ if: 'always()', uses: 'actions/checkout@v4', with: inputs });
    const steps = [checkout({ path: 'own', ref: 'main', 'fetch-depth': 0 }), { run: 'cat own/src/a.txt' }];
    await listen(world);
    await hostedRepo(world, { steps: [...steps, checkout({ ref: 'other' }), checkout({ 'sparse-checkout': 'src' })] });
    const { id } = await world.startRun();
    const { token: registrationToken } = await world.ok('POST', '/api/v1/runners/registrations', {});
    const options = { url: world.url, dir: tempFolder(), name: 'box', labels: ['linux'], pollInterval: 20, once: true };
    await (
      await startRunner({ ...options, registrationToken, env: { PATH: process.env.PATH } })
    ).done;

    const [job] = (await world.run(id)).jobs;
    const log = await world.ok('GET', `/api/v1/runs/acme/app/${id}/jobs/${job.id}/log`);
    expect(
      job.steps.map(({ status }) => status),
      log,
    ).toEqual(['success', 'success', 'failure', 'failure']);
    for (const text of ['from the archive', 'no .git folder', '"fetch-depth" has no', '"ref"', '"sparse-checkout"'])
      expect(log).toContain(text);
  });
});

describe('unpacking', () => {
  const unpack = (entries, folder) => unpackCommit(join(tempFolder({ file: tarOf(entries) }), 'file'), folder);

  it('keeps links as the commit has them', async () => {
    const folder = tempFolder();
    await unpack(Object.entries({ 'a/up': { target: '../../beside' }, absolute: { target: '/opt/tool' } }), folder);
    expect(['a/up', 'absolute'].map((path) => readlinkSync(join(folder, path)))).toEqual(['../../beside', '/opt/tool']);
  });

  it.each([
    [{ '../beside/x': 'x' }, 'which no commit can'],
    [{ '.GIT/config': 'x' }, 'which no commit can'],
    [{ out: { target: '../beside' }, 'out/x': 'x' }, 'EEXIST'],
    [{ out: { target: '../beside' }, 'out/x': { target: 'y' } }, 'EEXIST'],
  ])('refuses %j', async (entries, message) => {
    const root = tempFolder({ 'beside/kept': '', 'work/kept': '' });
    await expect(unpack(Object.entries(entries), join(root, 'work'))).rejects.toThrow(message);
    expect(readdirSync(join(root, 'beside'))).toEqual(['kept']);
  });
});
