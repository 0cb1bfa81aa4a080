// The same jobs on Belfry's runner and on Gitea's. The table in docs/guides/stock-runners.md names these tests.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { stringify } from 'yaml';
import { SECOND } from '../../../lib/base/clock.ts';
import { lacksActions, publishAction } from './actions.ts';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';
import { STEP_CASES } from './step-cases.ts';
import { printed, startStockRunner } from './stock-runner.ts';

// conda-forge's Gitea comes with git-lfs.
process.env.PATH += delimiter + dirname(inject('gitea'));
const hasLfs = spawnSync('git-lfs', ['version']).status === 0;

const installation = useInstallation(['--no-runner'], () => 'LFS_START_SERVER = true');
const hasStockRunner = inject('stockRunner') !== '';
const LABELS = ['own', 'stock'];

const ADDRESSES = ['GITHUB_SERVER_URL', 'GITHUB_API_URL', 'GITHUB_GRAPHQL_URL', 'BELFRY_RUN_URL'];
const PRINT_ADDRESSES = `echo "= ${ADDRESSES.map((name) => `$${name}`).join(' ')}"`;
const PROBES = {
  'node/action.yml': stringify({
    inputs: { api: { default: '${{ github.api_url }}' } },
    runs: { using: 'node20', main: 'main.js' },
  }),
  'node/main.js': `const { env } = process;
console.log('=', ...${JSON.stringify(ADDRESSES)}.map((name) => env[name]));
console.log('=', env.INPUT_API, env.NODE_OPTIONS);`,
  'composite/action.yml': stringify({
    runs: { using: 'composite', steps: [{ shell: 'bash', run: PRINT_ADDRESSES }, { uses: './node' }] },
  }),
};
const UPLOADER = stringify({
  runs: { using: 'composite', steps: [{ uses: 'actions/upload-artifact@v4', with: { name: 'inner', path: 'docs' } }] },
});
const REPORT = `
curl --fail-with-body --silent --output /dev/null --data "title=Report of $BELFRY_SCHEDULE" \\
  --data-urlencode "body=$BELFRY_RUN_URL" --header "Authorization: token \${{ secrets.GITHUB_TOKEN }}" \\
  "$GITHUB_API_URL/repos/$GITHUB_REPOSITORY/issues"
echo "$BELFRY_SCHEDULED_FOR" > report.txt
git add report.txt
git -c user.name=Reporter -c user.email=reporter@example.com commit --quiet --message=Report
git push --quiet
echo "= $(git config include.path)"`;
const SCRIPT = `const { data } = await github.rest.issues.create({ ...context.repo, title: 'From a script' });
console.log('=', data.html_url);`;

const path = (name) => `.belfry/workflows/${name}.yml`;
const workflow = (label, jobs, inputs) =>
  stringify({
    on: { workflow_dispatch: { inputs } },
    jobs: Object.fromEntries(Object.entries(jobs).map(([id, steps]) => [id, { 'runs-on': label, steps }])),
  });
async function run(repo, name, inputs) {
  const { id } = await installation.belfry.api('POST', `/runs/${repo}`, { workflow: path(name), inputs });
  return installation.belfry.finished(repo, id);
}

/** Adds an account that can reach one repo, and answers with its token. */
async function tokenFor(user, repo, permission) {
  const token = await installation.gitea.addUser(user, [`${permission}:repository`, `${permission}:issue`]);
  await installation.gitea.api('PUT', `/repos/${repo}/collaborators/${user}`, { permission });
  return token;
}

beforeAll(async () => {
  const { belfry, gitea, dir } = installation;
  await belfry.startRunner(join(dir, 'own'), ['--labels', 'own', '--capacity', '4']);
  if (hasStockRunner) await startStockRunner(installation, 'stock', { label: 'stock' });

  const library = await gitea.createRepo('acme/library', { isPrivate: false });
  const pinned = await library.push({ 'library.txt': 'from the library\n' });
  await (await installation.createRepo('acme/vault')).push({ 'vault.txt': 'from the vault\n' });

  const cases = Object.fromEntries(STEP_CASES.map(({ steps }, index) => [`case-${index}`, steps]));
  const note = [
    { run: 'echo from the earlier run > note.txt' },
    { uses: 'actions/upload-artifact@v4', with: { name: 'note', path: 'note.txt' } },
  ];
  const gaps = {
    bare: [{ run: 'echo "= $(test -d docs && echo files || echo empty)"' }],
    nested: [{ uses: 'actions/checkout@v4' }, { uses: './uploader' }],
  };
  const workflows = LABELS.flatMap((label) => [
    [path(`cases-${label}`), workflow(label, cases, { earlier: { type: 'string' } })],
    [path(`note-${label}`), workflow(label, { note })],
    [path(`gaps-${label}`), workflow(label, gaps)],
  ]);
  const app = await installation.createRepo('acme/app');
  await app.push({ 'docs/guide.md': 'a guide\n', 'uploader/action.yml': UPLOADER, ...Object.fromEntries(workflows) });
  await app.push({ 'side.txt': 'on the side\n', '.gitattributes': '*.bin filter=lfs -text\n' }, 'side');
  await app.addSubmodule('vendor/library', '../library.git', pinned);
  await app.push({});
  await gitea.api('POST', '/repos/acme/app/contents/logo.bin', { content: btoa('a large logo'), new_branch: 'assets' });
  await installation.addRepo('acme/app');
  await belfry.api('PATCH', '/repos/acme/app', { clone_token: await tokenFor('cloner', 'acme/app', 'read') });
  const vaultToken = await tokenFor('keeper', 'acme/vault', 'read');
  await belfry.cli('add', 'secret', '--repo', 'acme/app', '--name', 'VAULT_TOKEN', '--value', vaultToken);
});

for (const label of LABELS) {
  describe.skipIf(label === 'stock' && !hasStockRunner).concurrent(`on the ${label} runner`, () => {
    const repo = `acme/${label}`;
    let earlier, cases, hostToken;

    beforeAll(async () => {
      earlier = await run('acme/app', `note-${label}`);
      cases = run('acme/app', `cases-${label}`, { earlier: String(earlier.id) });
      const checkout = { uses: 'actions/checkout@v4' };
      const expressions = '${{ github.server_url }} ${{ github.api_url }} ${{ github.graphql_url }} $BELFRY_RUN_URL';
      const env = { NODE_OPTIONS: '--no-deprecation' };
      const probe = [
        checkout,
        { run: `${PRINT_ADDRESSES}; echo "= ${expressions}"` },
        { uses: './node', env },
        { uses: './composite', env },
      ];
      const script = [{ uses: 'actions/github-script@v7.1.0', with: { script: SCRIPT } }];
      await (
        await installation.createRepo(repo)
      ).push({
        ...PROBES,
        [path('probe')]: workflow(label, { probe }),
        [path('report')]: workflow(label, { report: [checkout, { run: REPORT }] }),
        [path('script')]: workflow(label, { script }),
      });
      await installation.addRepo(repo);
      hostToken = await tokenFor(`${label}-writer`, repo, 'write');
      await installation.belfry.api('PATCH', `/repos/${repo}`, { host_token: 'write', supplied_token: hostToken });
    });

    test.for(STEP_CASES.map((each, index) => [each.title, each, index]))('%s', async ([, each, index], { skip }) => {
      const { prints, fails, needsLfs } = each;
      skip(Boolean(needsLfs) && !hasLfs, 'git-lfs is not on the PATH');
      const { status, log } = (await cases).jobs[`case-${index}`];
      if (fails) expect({ status, log }).toEqual({ status: 'failure', log: expect.stringContaining(fails) });
      else expect([status, ...printed(log)], log).toEqual(['success', ...prints]);
    });

    test("only Belfry's runner serves a job without a checkout step, and built-ins inside a composite action", async () => {
      const { bare, nested } = (await run('acme/app', `gaps-${label}`)).jobs;
      expect(printed(bare.log)).toEqual([label === 'own' ? 'files' : 'empty']);
      // The stock runner looks for the original action, which this Gitea does not have.
      expect(nested.log).toMatch(label === 'own' ? 'Uploaded "inner"' : /actions\/upload-artifact.*not found/is);
    });

    test('a plain git repo is cloned from Belfry, which also serves its $/ actions', async () => {
      const steps = [{ uses: '$/node' }, { uses: 'actions/checkout@v4' }, { run: 'echo "= $(git rev-parse HEAD)"' }];
      const source = await installation.gitea.createRepo(`acme/source-${label}`, { isPrivate: false });
      const commit = await source.push({ ...PROBES, [path('plain')]: workflow(label, { plain: steps }) });
      const { belfry, gitea } = installation;
      await belfry.cli('add', 'repo', '--repo', `plain/${label}`, '--url', `${gitea.url}/acme/source-${label}.git`);
      const { log } = (await run(`plain/${label}`, 'plain')).jobs.plain;
      // Without a host token, an action has Belfry's addresses.
      const withBelfrysApi = expect.stringContaining(`${belfry.url}/api/v1`);
      expect(printed(log), log).toEqual([withBelfrysApi, withBelfrysApi, commit]);
    });

    test("the log shows a built-in step and its inputs, and none of Belfry's source", () => {
      const { log } = earlier.jobs.note;
      expect(log).toContain('Run actions/upload-artifact@v4');
      expect(log).toContain('path: note.txt');
      expect(log).not.toMatch(/=>|require\(/);
    });

    test("scripts, expressions and actions get the host's addresses", async () => {
      const { id, jobs } = await run(repo, 'probe');
      const { url } = installation.gitea;
      const addresses = `${url} ${url}/api/v1 ${url}/api/graphql ${installation.belfry.url}/${repo}/runs/${id}`;
      const inNode = [addresses, `${url}/api/v1 --no-deprecation`];
      expect(printed(jobs.probe.log), jobs.probe.log).toEqual([addresses, addresses, ...inNode, addresses, ...inNode]);
    });

    test('a scheduled job opens an issue and pushes a commit, and its credential ends with it', async () => {
      const { belfry, gitea } = installation;
      const at = new Date(Date.now() + 3 * SECOND).toISOString().replace(/\.\d+/, '');
      await belfry.api('POST', `/schedules/${repo}`, { name: 'nightly', at, workflow: path('report') });
      const { id, jobs } = await belfry.runMatching(repo, { event: 'schedule' });
      const { status, log, runner } = jobs.report;
      expect({ status, runner }, log).toEqual({ status: 'success', runner: label });
      expect(await gitea.api('GET', `/repos/${repo}/issues`)).toContainEqual(
        expect.objectContaining({
          title: 'Report of nightly',
          body: `${belfry.url}/${repo}/runs/${id}`,
          user: expect.objectContaining({ login: `${label}-writer` }),
        }),
      );
      expect(await gitea.api('GET', `/repos/${repo}/raw/report.txt`)).toBe(`${at}\n`);
      expect(log).not.toContain(hostToken);
      const [credentialFile] = printed(log);
      expect(credentialFile).toContain(installation.dir);
      await eventually(() => expect(existsSync(credentialFile)).toBe(false), { timeLimit: 30 * SECOND });
    });

    test.skipIf(lacksActions('actions/github-script'))('the real actions/github-script opens an issue', async () => {
      if (label === 'stock') await publishAction(installation, 'actions/github-script@v7.1.0');
      const { log } = (await run(repo, 'script')).jobs.script;
      const issues = await installation.gitea.api('GET', `/repos/${repo}/issues`);
      const links = issues.filter(({ title }) => title === 'From a script').map(({ html_url }) => html_url);
      expect(links, log).toHaveLength(1);
      expect(printed(log)).toEqual(links);
    });
  });
}
