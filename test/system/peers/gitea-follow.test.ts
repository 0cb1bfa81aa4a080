import { expect, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';

const installation = useInstallation();

const FILE = '.gitea/workflows/nightly.yml';
const WORKFLOW = 'on: workflow_dispatch\njobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';
const DAY = 86_400;

/** Adds a repo with a forwarded schedule. No runner takes its builds. */
async function addNightly(repo) {
  const { gitea, belfry, createRepo, addRepo } = installation;
  await (await createRepo(repo)).push({ [FILE]: WORKFLOW });
  await addRepo(repo, '--run-workflows', 'false');
  const schedule = { name: 'nightly', entry: '0 0 * * *', target: 'host', workflow: FILE, active: false };
  await belfry.api('POST', `/schedules/${repo}`, schedule);
  const fires = () => belfry.api('GET', `/schedules/${repo}/nightly/fires`);
  return {
    fires,
    /** A backfill gives a fire at once. Waits until that has found the host's run of this number. */
    async forward(number) {
      const slot = (Math.floor(Date.now() / 1000 / DAY) - 3 + number) * DAY;
      await belfry.api('POST', `/schedules/${repo}/nightly/backfill`, { from: slot, to: slot });
      const link = `${gitea.url}/${repo}/actions/runs/${number}`;
      await eventually(async () => expect((await fires())[0]).toMatchObject({ outcome: 'forwarded', link }));
    },
  };
}

test.concurrent("an owner's forwards each find their build in Gitea's list, and a poll gets the result", async () => {
  const { gitea } = installation;
  await gitea.api('POST', '/orgs', { username: 'owned' });
  const [owners] = await gitea.api('GET', '/orgs/owned/teams');
  await gitea.api('PUT', `/teams/${owners.id}/members/bot`);
  const { forward, fires } = await addNightly('owned/app');
  await forward(1);
  // Gitea cancels a queued build when its workflow is dispatched again.
  await forward(2);
  await eventually(async () => {
    expect(await fires()).toMatchObject([{ run_status: null }, { run_status: 'cancelled', duration_ms: null }]);
  });
});

test.concurrent('the forward of an account that may not list builds finds its build through the webhook', async () => {
  const { gitea } = installation;
  const [hook] = await gitea.api('GET', '/orgs/acme/hooks');
  await gitea.api('PATCH', `/orgs/acme/hooks/${hook.id}`, { events: [...hook.events, 'workflow_run'] });
  await (await addNightly('acme/app')).forward(1);
});

test.concurrent('retries are refused for a forward, because Gitea 1.25 has no call to rerun a build', async () => {
  await addNightly('acme/retried');
  const saving = installation.belfry.api('PATCH', '/schedules/acme/retried/nightly', { retries: 1 });
  await expect(saving).rejects.toThrow('has no call for that');
});
