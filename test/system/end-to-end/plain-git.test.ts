import { execFileSync } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { commitFiles, useServer } from '../../support/server.ts';

const actions = mkdtempSync(join(tmpdir(), 'belfry-actions-'));
afterAll(() => rmSync(actions, { recursive: true }));
const server = useServer({ BELFRY_ACTIONS_URL: `file://${actions}` });

const workflow = (...steps) => stringify({ jobs: { build: { 'runs-on': 'any', steps } } });
const checkout = (inputs) => ({ uses: 'actions/checkout@v4', with: inputs });
const said = (log) => [...log.matchAll(/^> (.*)$/gm)].map(([, text]) => text);
const folderOf = (name) => join(server.dir, 'repos', name);
const git = (name, ...args) =>
  execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: folderOf(name) })
    .toString()
    .trim();

it("a job sees the remote's branches and tags as they are now", async () => {
  await server.addRepo('refs', {
    'ci.yml': workflow(
      checkout({ ref: '${{ inputs.commit }}', path: 'commit' }),
      { run: 'cd commit; echo ">" $(git log --format=%s)' },
      checkout({ 'fetch-tags': true, path: 'tags' }),
      {
        run: 'cd tags; echo ">" $(git describe); git fetch; echo ">" $(git for-each-ref --format="%(refname:lstrip=3)" refs/remotes/origin/[a-z]*)',
      },
      checkout({ ref: 'other', 'fetch-depth': 0, path: 'other' }),
      { run: 'cd other; echo ">" $(git branch --show-current) $(git rev-list --count HEAD)' },
    ).replace(/^/, 'on: { workflow_dispatch: { inputs: { commit: {} } } }\n'),
  });
  const branchOff = (branch) => {
    const commit = git('refs', 'commit-tree', '-p', 'main', '-m', `on ${branch}`, 'main^{tree}');
    git('refs', 'branch', '--force', branch, commit);
    return commit;
  };
  git('refs', 'tag', '-am', 'first', 'v1');
  branchOff('other');
  const first = await server.run('refs', { workflow: 'ci.yml', inputs: { commit: branchOff('gone') } });
  expect(said(first.logs.build), first.logs.build).toEqual(['on gone', 'v1', 'gone main other', 'other 2']);

  git('refs', 'branch', '-D', 'gone');
  git('refs', 'tag', '-d', 'v1');
  git('refs', 'tag', '-am', 'second', 'v2');
  const second = await server.run('refs', { workflow: 'ci.yml', inputs: { commit: branchOff('gone/again') } });
  expect(said(second.logs.build), second.logs.build).toEqual(['on gone/again', 'v2', 'main other', 'other 2']);
});

it("while the remote is away, the run's own commit is served, and a fetch says what is wrong", async () => {
  const away = `mv '${folderOf('away')}' '${folderOf('moved')}'`;
  await server.addRepo('away', { 'ci.yml': workflow({ run: away }, checkout({}), { run: 'git fetch' }) });
  const { jobs, logs } = await server.run('away', { workflow: 'ci.yml' });
  renameSync(folderOf('moved'), folderOf('away'));
  expect(jobs[0].steps.map(({ status }) => status)).toEqual(['success', 'success', 'failure']);
  expect(logs.build).toContain('remote error: there is no git repository at');
});

it('the built-in runner takes actions from BELFRY_ACTIONS_URL, and sets every documented variable', async () => {
  const names =
    `ACTION ACTION_PATH ACTION_REF ACTION_REPOSITORY ACTIONS ACTOR ACTOR_ID API_URL ENV EVENT_NAME EVENT_PATH
    GRAPHQL_URL JOB OUTPUT PATH REF REF_NAME REF_PROTECTED REF_TYPE REPOSITORY REPOSITORY_ID REPOSITORY_OWNER
    REPOSITORY_OWNER_ID RETENTION_DAYS RUN_ATTEMPT RUN_ID RUN_NUMBER SERVER_URL SHA STEP_SUMMARY TRIGGERING_ACTOR WORKFLOW
    WORKFLOW_REF WORKFLOW_SHA WORKSPACE`.split(/\s+/);
  const run = 'env; echo "> ${{ job.workflow_ref }} ${{ github.ref_protected == false }}"';
  commitFiles(join(actions, 'acme/env'), {
    'action.yml': stringify({ runs: { using: 'composite', steps: [{ shell: 'sh', run }] } }),
  });
  await server.addRepo('env', { 'ci.yml': workflow({ uses: 'acme/env@main' }) });
  const { logs } = await server.run('env', { workflow: 'ci.yml' });
  const env = Object.fromEntries([...logs.build.matchAll(/^GITHUB_(\w+)=(.*)$/gm)].map((match) => match.slice(1)));
  expect(
    names.filter((name) => !env[name]),
    logs.build,
  ).toEqual([]);
  expect(env).toMatchObject({ ACTION: '__acme_env', GRAPHQL_URL: `${server.url}/api/graphql`, RETENTION_DAYS: '90' });
  expect(said(logs.build)).toEqual(['acme/env/ci.yml@refs/heads/main true']);
});
