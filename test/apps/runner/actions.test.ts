import { expect, test } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { parseReference } from '../../../lib/apps/runner/actions/reference.ts';
import { fakeServer, JOB_TOKEN, until } from './fake-server.ts';

const { SUCCESS, FAILURE, CANCELLED } = Result;
const composite = (steps, rest = {}) => ({
  ...rest,
  runs: { using: 'composite', steps: steps.map((step) => ({ ...(step.run && { shell: 'bash' }), ...step })) },
});
const said = (job) => job.rows.filter((row) => row.startsWith('> ')).map((row) => row.slice(2));

const NODE_ACTION = {
  'node/action.yml': {
    inputs: { 'my name': { default: '${{ github.repository }}' } },
    runs: { using: 'node20', pre: 'pre.js', main: 'main.js', post: 'post.js' },
  },
  'node/pre.js': `console.log('> pre', process.env.INPUT_MY_NAME); console.log('::save-state name=a::1')`,
  'node/main.js': `const { env } = process, { appendFileSync } = require('fs');
    console.log('> main', env.INPUT_MY_NAME, env.STATE_a);
    appendFileSync(env.GITHUB_STATE, 'b=' + env.INPUT_MY_NAME);
    appendFileSync(env.GITHUB_OUTPUT, 'api=' + env.GITHUB_API_URL);`,
  'node/post.js': `console.log('> post', process.env.STATE_a, process.env.STATE_b)`,
};

test.each([
  ['acme/tool@v1', { origin: undefined, repository: 'acme/tool', path: '', ref: 'v1' }],
  ['acme/tool/a/b@release/1', { repository: 'acme/tool', path: 'a/b', ref: 'release/1' }],
  [
    'https://example.com:8443/acme/tool/a@v1',
    { origin: 'https://example.com:8443', repository: 'acme/tool', path: 'a' },
  ],
  ['file:///srv/git/tool.git/a@v1', { origin: 'file://', repository: 'srv/git/tool.git', path: 'a' }],
])('reads uses: %s', (uses, reference) => {
  expect(parseReference(uses)).toMatchObject(reference);
});

test('composite actions nest, each with its own inputs, steps and status', async () => {
  const server = await fakeServer();
  const sha = server.commit({
    'outer/action.yml': composite(
      [
        { id: 'a', uses: './inner', with: { Word: '${{ inputs.word }}-${{ inputs.other }}' } },
        { run: 'echo "> $FROM_CALLER $FROM_INNER ${GITHUB_ACTION_PATH##*/} -${{ secrets.KEY }}-"' },
      ],
      { inputs: { word: null, other: { default: 2 } }, outputs: { out: { value: '${{ steps.a.outputs.out }}' } } },
    ),
    'inner/action.yaml': Buffer.from(
      '\uFEFFinputs: { word: {} }\r\noutputs:\r\n  out:\r\n    value: ${{ steps.a.outputs.x }}\r\nruns:\r\n  using: Composite\r\n  steps:\r\n' +
        '    - id: a\r\n      shell: sh\r\n      run: echo x=${{ inputs.word }} >> $GITHUB_OUTPUT; echo FROM_INNER=i >> $GITHUB_ENV\r\n',
      'utf16le',
    ),
    'bad/action.yml': composite([{ run: 'false' }, { run: 'echo "> no"' }, { if: 'failure()', run: 'echo "> tidy"' }]),
  });
  const steps = [
    { uses: './bad' },
    { id: 'a', if: 'always()', uses: './outer', with: { word: 'one', typo: 1 }, env: { FROM_CALLER: 'c' } },
    { if: 'always()', run: 'echo "> ${{ steps.a.outputs.out }} -$FROM_CALLER-"' },
  ];
  const job = await server.run({ steps }, { context: { sha }, secrets: { KEY: 'hunter2' } });
  expect(said(job)).toEqual(['tidy', 'c i outer --', 'one-2 --']);
  expect(job.results()).toEqual([FAILURE, SUCCESS, SUCCESS]);
  expect(job.log()).toContain('./outer declares no input "typo"');
});

test('Node actions are fetched without a token; pre scripts run first, and post scripts last in reverse', async () => {
  const server = await fakeServer();
  server.commit(NODE_ACTION);
  const steps = [
    { run: 'echo "> first"' },
    { id: 'a', uses: 'acme/tools/node@v1' },
    { uses: `${server.url}/public/tools/node@main`, with: { 'My Name': 'two' } },
    { run: 'echo "> ${{ steps.a.outputs.api }}"; false' },
  ];
  const job = await server.run({ steps }, { context: { gitea_default_actions_url: `${server.url}/public/` } });
  expect(said(job)).toEqual([
    ...['pre acme/app', 'pre two', 'first', 'main acme/app 1', 'main two 1'],
    ...[`${server.url}/api/v1`, 'post 1 two', 'post 1 acme/app'],
  ]);
  const fetches = server.requests.filter(({ url }) => url.startsWith('/public/'));
  expect(fetches.length).toBeGreaterThan(0);
  expect(JSON.stringify(fetches)).not.toMatch(new RegExp(`authorization|${JOB_TOKEN}`));
});

test("the runner's actions URL wins, and a missing action stops the job before its steps", async () => {
  const server = await fakeServer();
  const sha = server.commit(NODE_ACTION);
  server.git(['clone', '-q', '--bare', '.', 'mirror/acme/tools']);
  const options = { actionsUrl: `file://${server.root}/mirror` };
  const extras = { context: { gitea_default_actions_url: `${server.url}/private` } };
  const found = await server.run({ steps: [{ uses: `acme/tools/node@${sha}` }] }, extras, options);
  expect(found.state.result).toBe(SUCCESS);
  const missing = await server.run({ steps: [{ run: 'true' }, { uses: 'acme/tools/node@v2' }] }, extras, options);
  expect(missing.state).toMatchObject({ result: FAILURE, steps: [] });
  expect(missing.log()).toContain(`Could not fetch the action ${options.actionsUrl}/acme/tools@v2`);
});

test('$/ is the repo and commit of the file that holds the step, whatever the workspace holds', async () => {
  const server = await fakeServer();
  const hi = (word) => composite([{ run: `echo "> ${word} $GITHUB_ACTION $GITHUB_ACTION_REPOSITORY"` }]);
  const outer = composite([{ uses: '$/.github/actions/hi' }]);
  const sha = server.commit({ '.github/actions/hi/action.yml': hi('own'), 'outer/action.yml': outer });
  server.commit({ '.github/actions/hi/action.yml': hi('fetched') }, 'v2');
  const steps = [
    { run: 'rm -r .github' },
    { uses: '$/.github/actions/hi' },
    { uses: '$/outer' },
    { uses: './outer' },
    { uses: `${server.url}/public/tools/outer@v2` },
  ];
  const job = await server.run({ steps }, { context: { sha } });
  expect(said(job), job.log()).toEqual([
    'own __self acme/app',
    'own __self_2 acme/app',
    'own __self_3 acme/app',
    'fetched __public_tools public/tools',
  ]);

  const context = { sha, job_workflow_repository: 'acme/shared' };
  const called = await server.run({ steps: [{ uses: '$/outer' }] }, { context });
  expect(called.state.result).toBe(FAILURE);
  expect(called.log()).toContain('$/ means acme/shared');
});

test.each(['$/../beside', '$/tool@v1'])('refuses uses: %s', (uses) => {
  expect(() => parseReference(uses)).toThrow('a path inside the repo, without a ref');
});

test('an action that cannot run says why', async () => {
  const server = await fakeServer();
  const sha = server.commit({
    'loop/action.yml': composite([{ uses: './loop' }]),
    'docker/action.yml': { runs: { using: 'docker', image: 'Dockerfile' } },
    'odd/action.yml': { runs: { using: 'ruby' } },
    'broken/action.yml': 'runs: [',
  });
  const cases = [
    ['./loop', 'nested more than 10 deep'],
    ['./docker', 'act_runner'],
    ['./odd', 'runs.using: must be composite'],
    ['./broken', 'The action.yml of ./broken cannot be read'],
    ['./absent', 'has no action.yml'],
    ['actions/upload-artifact@v4', 'No files match', { path: 'absent', 'if-no-files-found': 'error' }],
  ] as const;
  const job = await server.run(
    { steps: cases.map(([uses, , inputs]) => ({ if: 'always()', uses, with: inputs })) },
    { context: { sha } },
  );
  expect(job.results()).toEqual(cases.map(() => FAILURE));
  for (const [, message] of cases) expect(job.log()).toContain(message);
});

test('a cancel stops an action, but post scripts and an action under always() run whole', async () => {
  const server = await fakeServer();
  const sha = server.commit({
    ...NODE_ACTION,
    'slow/action.yml': composite([{ uses: './node' }, { run: 'echo "> waiting"; sleep 100' }, { run: 'echo "> no"' }]),
    'tidy/action.yml': composite([{ run: 'echo "> tidy"' }]),
  });
  const job = server.queue({ steps: [{ uses: './slow' }, { if: 'always()', uses: './tidy' }] }, { context: { sha } });
  await server.start();
  await until(() => said(job).includes('waiting'));
  job.cancelled = true;
  expect(await job.result()).toBe(CANCELLED);
  expect(said(job)).toEqual(['pre acme/app', 'main acme/app 1', 'waiting', 'tidy', 'post 1 acme/app']);
});
