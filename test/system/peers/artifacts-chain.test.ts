import { describe, expect, inject, test } from 'vitest';
import { CHAIN, FOLLOWER_PRINTS } from '../../execution/artifacts/chain.ts';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';
import { startStockRunner } from './stock-runner.ts';

describe.skipIf(!inject('stockRunner'))("on Gitea's runner", () => {
  const installation = useInstallation(['--no-runner']);

  test('a workflow_run follower downloads what the run before it has merged', async () => {
    const { belfry } = installation;
    const workflow = '.belfry/workflows/first.yml';
    const repo = await installation.createRepo('acme/app');
    await repo.push({ [workflow]: CHAIN.first, '.belfry/workflows/follow.yml': CHAIN.follower });
    await installation.addRepo('acme/app');
    await startStockRunner(installation, 'stock', { label: 'linux' });

    const first = await belfry.finished('acme/app', (await belfry.api('POST', '/runs/acme/app', { workflow })).id);
    expect(first.status, first.jobs.build.log).toBe('success');
    await eventually(async () => expect(await belfry.api('GET', '/runs/acme/app')).toHaveLength(2));
    const { jobs } = await belfry.finished('acme/app', 2);
    expect(jobs.follow.log).toContain(FOLLOWER_PRINTS);
  });
});
