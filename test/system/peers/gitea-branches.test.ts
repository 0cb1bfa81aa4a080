import { expect, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';

const installation = useInstallation();

const FILE = '.gitea/workflows/nightly.yml';
const WORKFLOW = 'on: workflow_dispatch\njobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';
const MATCHING = ['v1', 'release/2#ü', 'release/1', 'main'];
const DAY = 86_400;

/** Forwards one slot by a backfill, and checks in Gitea that each fire has found the build of its own branch. */
async function forwardBranches(repo) {
  const { gitea, belfry, createRepo, addRepo } = installation;
  const workingCopy = await createRepo(repo);
  for (const branch of [...MATCHING.toReversed(), 'release/old', 'releases']) {
    await workingCopy.push({ [FILE]: WORKFLOW, branch }, branch);
  }
  await addRepo(repo, '--run-workflows', 'false');
  const branches = ['main', 'release/*', '!release/old', 'v1*', 'hotfix/*'];
  const schedule = { name: 'nightly', entry: '0 0 * * *', target: 'host', workflow: FILE, branches, active: false };
  await belfry.api('POST', `/schedules/${repo}`, schedule);
  const slot = (Math.floor(Date.now() / 1000 / DAY) - 1) * DAY;
  await belfry.api('POST', `/schedules/${repo}/nightly/backfill`, { from: slot, to: slot });

  await eventually(async () => {
    const { workflow_runs: runs } = await gitea.api('GET', `/repos/${repo}/actions/runs`);
    expect(runs).toHaveLength(MATCHING.length);
    const linkOf = (branch) => runs.find(({ head_branch }) => head_branch === branch).html_url;
    expect(await belfry.api('GET', `/schedules/${repo}/nightly/fires`)).toMatchObject(
      MATCHING.map((branch) => ({ branch, outcome: 'forwarded', link: linkOf(branch), run_status: null })),
    );
  });
}

test("each matching branch is forwarded, and finds its own build in Gitea's list", async () => {
  const { gitea } = installation;
  await gitea.api('POST', '/orgs', { username: 'owned' });
  const [owners] = await gitea.api('GET', '/orgs/owned/teams');
  await gitea.api('PUT', `/teams/${owners.id}/members/bot`);
  await forwardBranches('owned/app');
  const { workflow_runs: runs } = await gitea.api('GET', '/repos/owned/app/actions/runs?branch=release/1');
  expect(runs).toMatchObject([{ head_branch: 'release/1' }]);
});
