import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { surveyWorkflow } from '../../../../lib/formats/workflow/needs/survey.ts';
import { judge } from '../../../../lib/formats/workflow/needs/verdict.ts';
import { parseWorkflowFile } from '../../../../lib/formats/workflow/parse.ts';

const TOKEN = '${{ github.token }}';
const PAT = '${{ secrets.PAT }}';
const PUSH = { run: 'git push' };
const CHECKOUT = { uses: 'actions/checkout@v4' };
const SCHEDULE = { schedule: [{ cron: '0 3 * * *' }] };
const [READ, WRITE, STOCK, FORWARD] = ['host-token-read', 'host-token-write', 'stock-runner', 'forward'];

const job = (steps, more = {}) => ({ 'runs-on': 'linux', steps: [steps].flat(), ...more });
const one = (steps, more = {}, top = {}) => ({ on: SCHEDULE, ...top, jobs: { a: job(steps, more) } });
const script = (source, more = {}) => ({ uses: 'actions/github-script@v7', with: { script: source, ...more } });
const composite = (steps, inputs = {}) => ({ inputs, runs: { using: 'composite', steps } });

async function check(workflow, { files = {}, setup = {}, ...options } = {}) {
  const bytes = Buffer.from(stringify(workflow));
  expect(parseWorkflowFile('a.yml', bytes).errors).toEqual([]);
  const read = async (path) => files[path] && Buffer.from(stringify(files[path]));
  const survey = await surveyWorkflow('a.yml', bytes, { read, ...options });
  return judge(survey, { hostToken: 'none', runner: 'belfry', ...setup });
}

/** The needs, or the verdict if there are none. */
async function outcome(workflow, options) {
  const { verdict, needs } = await check(workflow, options);
  return needs.join(' ') || verdict;
}

test.each([
  ['make test', 'runs'],
  ['gh issue list', READ],
  ['gh -R a/b issue create --title x', WRITE],
  ['N="open: $(gh pr list | wc -l)"', READ],
  ['if ! gh release view v1; then gh release \\\n  create v1; fi', WRITE],
  ['gh api repos/a/b/issues', READ],
  ['gh api repos/a/b/issues -f title=x', WRITE],
  ['gh api -X GET search/issues -f q=x', READ],
  ["gh api graphql -f query='query { viewer { login } }'", READ],
  ['gh --version && gh auth status', 'runs'],
  ['git -C site push origin HEAD', WRITE],
  ['git stash push', 'runs'],
  ['make # then; git push', 'runs'],
  ['echo "now run; git push"', 'runs'],
  ["cat <<'END'\ngit push\nEND", 'runs'],
  ['cat <<END\ntext\nEND\ngit push', WRITE],
  ['curl https://api.github.com/repos/a/b/releases', 'runs'],
  [`curl -X POST -H "Authorization: Bearer ${TOKEN}" https://api.github.com/repos/a/b/issues`, WRITE],
  [`curl -X POST -H "Authorization: Bearer ${PAT}" $GITHUB_API_URL/repos/a/b/issues`, READ],
  ['gh run view ${{ github.run_id }}', FORWARD],
  ['gh api repos/a/b/actions/runs/$GITHUB_RUN_ID/jobs', FORWARD],
  ['gh api repos/a/b/issues -f body=$GITHUB_SERVER_URL/a/b/actions/runs/$GITHUB_RUN_ID', WRITE],
  ['npm publish --provenance', FORWARD],
  ['cosign sign --key k image', 'runs'],
  ['curl "$ACTIONS_ID_TOKEN_REQUEST_URL"', FORWARD],
  ['git clone https://example.com/a.git .', STOCK],
])('the script %j: %s', async (run, expected) => expect(await outcome(one({ run }))).toBe(expected));

const tool = { run: './tool', env: { KEY: '${{ secrets.github_token }}' } };
const unknown = { uses: 'acme/mystery@v1' };
const aws = { uses: 'aws-actions/configure-aws-credentials@v4', with: { 'role-to-assume': 'r' } };
const issues = { permissions: { issues: 'write' } };
const oidc = { permissions: { 'id-token': 'write' } };

test.each([
  ['gh with a secret', one({ run: 'gh pr create', env: { GH_TOKEN: PAT } }), 'runs'],
  [
    'a secret that falls back',
    one({ run: 'gh pr create', env: { GH_TOKEN: '${{ secrets.PAT || github.token }}' } }),
    WRITE,
  ],
  ['a push with the checkout’s secret', one([{ ...CHECKOUT, with: { token: PAT } }, PUSH]), 'runs'],
  ['a push with the checkout’s default', one([CHECKOUT, PUSH]), WRITE],
  ['a push to an address with a secret', one([CHECKOUT, { run: `git push https://x:${PAT}@example.com/a` }]), 'runs'],
  ['a program that may write', one(tool, issues), WRITE],
  ['a program that may only read', one(tool, { permissions: 'read-all' }, issues), READ],
  ['the workflow’s env', one({ run: './tool' }, issues, { env: { T: TOKEN } }), WRITE],
  ['env that the job replaces', one({ run: './tool' }, { env: { T: PAT } }, { env: { T: TOKEN } }), 'runs'],
  ['permissions that nothing uses', one([CHECKOUT, { run: 'make' }], issues), 'runs'],
  ['a default token', one({ uses: 'https://github.com/Actions/Stale@v9' }), WRITE],
  [
    'a secret for an action that needs the address',
    one({ uses: 'actions/stale@v9', with: { 'repo-token': PAT } }),
    READ,
  ],
  ['an action that pushes', one([CHECKOUT, { uses: 'stefanzweifel/git-auto-commit-action@v5' }]), WRITE],
  ['a script in an input', one({ uses: 'nick-fields/retry@v3', with: { command: 'git push' } }), WRITE],
  ['github-script without calls', one(script('core.info(context.sha)')), 'runs'],
  ['github-script that reads', one(script('await github.paginate(github.rest.issues.listForRepo, {})')), READ],
  ['github-script that writes', one(script('await github.rest.issues.create({})')), WRITE],
  ['github-script with a module', one(script('require("./x.js")({github, core})'), issues), WRITE],
  ['github-script on its run', one(script('github.rest.actions.getWorkflowRun({run_id: context.runId})')), FORWARD],
  ['an unknown action', one(unknown), 'unchecked'],
  ['an unknown action with write access', one(unknown, issues), WRITE],
  ['an unknown action with OIDC', one(unknown, oidc), FORWARD],
  ['OIDC for a step that never runs', one([unknown, { ...aws, if: "github.event_name == 'push'" }], oidc), 'unchecked'],
  ['a role by OIDC', one(aws), FORWARD],
  ['a role by key', one({ ...aws, with: { ...aws.with, 'aws-access-key-id': PAT } }), 'runs'],
  ['CodeQL', one({ uses: 'github/codeql-action/analyze@v3' }), FORWARD],
  ['an image', one({ uses: 'docker://alpine' }), STOCK],
  ['a container', one(CHECKOUT, { container: 'node' }), STOCK],
  [
    'a container that is off',
    one(CHECKOUT, { container: "${{ github.event_name == 'push' && 'node' || '' }}" }),
    'runs',
  ],
  ['services', one(CHECKOUT, { services: { db: { image: 'postgres' } } }), STOCK],
  [
    'Windows in a matrix',
    one(CHECKOUT, { 'runs-on': '${{ matrix.os }}', strategy: { matrix: { os: ['linux', 'windows-2022'] } } }),
    STOCK,
  ],
  ['rented machines', one(CHECKOUT, { 'runs-on': 'depot-ubuntu-24.04' }), 'runner-label'],
  ['labels from a variable', one(CHECKOUT, { 'runs-on': '${{ vars.RUNNER }}' }), 'unchecked'],
  [
    'a run id from the host',
    one({ uses: 'actions/download-artifact@v4', with: { 'run-id': '${{ env.ID }}' } }),
    'unchecked',
  ],
])('%s', async (_, workflow, expected) => expect(await outcome(workflow)).toBe(expected));

describe('a step is blamed only if it may run', () => {
  test.each([
    ["github.event_name == 'issues'", false],
    ["${{ !(github.event_name == 'schedule' || vars.X) }}", false],
    ["failure() && (github.event_name == 'release' && steps.a.outputs.b)", false],
    ["startsWith(github.ref, 'refs/tags/v')", false],
    ['github.event.pull_request.merged', false],
    ["matrix.os == 'bsd'", false],
    ["matrix.os == 'mac'", true],
    ['failure()', true],
    ['!success()', true],
    ["!vars.X == (github.event_name == 'push')", true],
    ["github.repository == 'acme/app'", true],
    ["github.event.schedule == '0 3 * * *'", true],
    ["github.event_name == 'push' || env.X == '&& false'", true],
  ])('%s', async (condition, isBlamed) => {
    const more = { strategy: { matrix: { os: ['linux', 'mac'] } } };
    const workflow = one({ ...PUSH, if: condition }, more, { on: { ...SCHEDULE, issues: null } });
    expect(await outcome(workflow)).toBe(isBlamed ? WRITE : 'runs');
  });

  test('a finding names its events, and a skipped job skips those that need it', async () => {
    const jobs = { a: job(CHECKOUT, { if: "github.event_name == 'push'" }), b: job(PUSH, { needs: 'a' }) };
    const workflow = { on: { ...SCHEDULE, push: null }, jobs };
    expect((await check(workflow)).findings).toMatchObject([{ job: 'b', step: '1', events: ['push'] }]);
    expect(await outcome(workflow, { events: ['schedule'] })).toBe('runs');
    jobs.b.if = 'always()';
    expect(await outcome(workflow, { events: ['schedule'] })).toBe(WRITE);
  });
});

describe('local files', () => {
  const call = (more) => ({ on: SCHEDULE, jobs: { a: { uses: './b.yml', ...more } } });

  test('a called workflow gets its inputs, secrets and permissions', async () => {
    const on = { workflow_call: { inputs: { send: { type: 'boolean', default: false } } } };
    const files = { 'b.yml': { on, jobs: { b: job({ run: './send', if: 'inputs.send', env: { K: PAT } }) } } };
    const sends = { ...issues, with: { send: true }, secrets: { pat: TOKEN } };
    expect((await check(call(sends), { files })).findings).toMatchObject([{ path: 'b.yml', job: 'a/b', need: WRITE }]);
    expect(await outcome(call({ ...sends, with: undefined }), { files })).toBe('runs');
    expect(await outcome(call({ ...sends, secrets: 'inherit' }), { files })).toBe('runs');
  });

  test('a composite action gets the token through a default, unless it is given another', async () => {
    const steps = [{ run: 'gh issue create', env: { GH_TOKEN: '${{ inputs.auth }}' } }];
    const files = { 'x/action.yaml': composite(steps, { auth: { default: TOKEN } }) };
    expect((await check(one({ uses: '$/x' }), { files })).findings).toMatchObject([
      { path: 'x/action.yaml', need: WRITE },
    ]);
    expect(await outcome(one({ uses: './x', with: { auth: PAT } }), { files })).toBe('runs');
    expect(await outcome(one({ uses: './x' }), { files: { 'x/action.yml': { runs: { using: 'docker' } } } })).toBe(
      STOCK,
    );
  });

  test.each([
    [one({ uses: './gone' }), 'was not found'],
    [one({ uses: './x/../../up' }), 'outside the repo'],
    [one({ uses: './loop' }), 'nests too deeply'],
    [one({ uses: './text' }), 'not a valid file'],
    [call({}), 'nests too deeply'],
    [call({ uses: 'acme/ci/b.yml@v1' }), 'another repo'],
  ])('what cannot be followed is said to be unchecked: %#', async (workflow, reason) => {
    const files = { 'loop/action.yml': composite([{ uses: './loop' }]), 'text/action.yml': 'text', 'b.yml': call({}) };
    const expected = { verdict: 'unchecked', unchecked: [{ cause: expect.stringContaining(reason) }] };
    expect(await check(workflow, { files })).toMatchObject(expected);
  });

  test('a stock runner lacks the built-in actions in a composite action, and "$/" before a checkout', async () => {
    const files = { 'x/action.yml': composite([CHECKOUT]), 'y/action.yml': composite([{ run: 'make' }]) };
    const stock = { files, setup: { runner: 'stock' } };
    expect(await outcome(one({ uses: './x' }), { files })).toBe('runs');
    expect(await outcome(one({ uses: './x' }), stock)).toBe('own-runner');
    expect(await outcome(one({ uses: '$/y' }), stock)).toBe('own-runner');
    expect(await outcome(one([CHECKOUT, { uses: '$/y' }]), stock)).toBe('runs');
  });

  test('a workflow of another org cannot be called', async () =>
    expect(await outcome(call({ uses: 'other/ci/b.yml@v1' }), { repository: 'acme/app' })).toBe(FORWARD));

  test('actions that multiply end at the budget, and the verdict says so', async () => {
    const level = (n) => [`${n}/action.yml`, composite(Array.from({ length: 10 }, () => ({ uses: `./${n + 1}` })))];
    const files = Object.fromEntries(Array.from({ length: 12 }, (_, n) => level(n)));
    const { unchecked } = await check(one({ uses: './0' }), { files });
    expect(unchecked[0].cause).toContain('too much work');
  });
});

test('a need that is met is not reported', async () => {
  const workflow = one([{ run: 'gh pr list' }, PUSH], { container: 'node' });
  expect(await outcome(workflow)).toBe(`${WRITE} ${STOCK}`);
  expect((await check(workflow, { setup: { hostToken: 'read', runner: 'stock' } })).findings).toMatchObject([
    { step: '2' },
  ]);
  expect(await outcome(workflow, { setup: { hostToken: 'write', runner: 'both' } })).toBe('runs');
  expect(await outcome(one(CHECKOUT), { setup: { labels: ['mac'] } })).toBe('runner-label');
});

test('submodules depend on what a checkout gets', async () => {
  const workflow = one({ ...CHECKOUT, with: { submodules: true } });
  const setups = [{}, { checkout: 'archive' }, { checkout: 'clone' }, { checkout: 'archive', hostToken: 'read' }];
  expect(await Promise.all(setups.map((setup) => outcome(workflow, { setup })))).toEqual([
    'unchecked',
    READ,
    'runs',
    'runs',
  ]);
});

test('without permissions, reading is not promised to be enough', async () => {
  expect((await check(one(tool))).findings[0].advice).toContain('or to write');
  expect(await outcome(one(tool), { setup: { hostToken: 'read' } })).toBe('unchecked');
  expect(await outcome(one(tool), { setup: { hostToken: 'write' } })).toBe('runs');
});

test('a Docker action is not promised to reach the host', async () => {
  const setup = { hostToken: 'write', runner: 'stock' };
  expect(await outcome(one({ uses: 'super-linter/super-linter@v7' }), { setup })).toBe('unchecked');
  expect(await outcome(one({ uses: 'hadolint/hadolint-action@v3' }), { setup })).toBe('runs');
});
