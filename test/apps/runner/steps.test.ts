import { hash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HOUR, systemClock } from '../../../lib/base/clock.ts';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { fakeServer, runOne, until } from './fake-server.ts';

const { SUCCESS, FAILURE, SKIPPED, CANCELLED } = Result;

test('expressions see every context', async () => {
  const run = [
    'echo ${{ github.repository }} ${{ gitea.ref }} ${{ job.status }} ${{ runner.name }} ${{ matrix.node.major }}',
    'echo ${{ needs.plan.result }} ${{ needs.plan.outputs.size }} ${{ env.B }} $C $D ${{ secrets.KEY }}',
    "echo '${{ matrix.text }}'",
  ].join('\n');
  const { job } = await runOne(
    {
      if: 'always()',
      strategy: { matrix: { node: [{ major: 24 }], text: ['${{ secrets.KEY }}'] } },
      env: { B: '${{ vars.REGION }}-b' },
      steps: [
        { name: 'On ${{ matrix.node.major }}', run, env: { C: '${{ env.B }}-c', D: '${{ env.A }}' } },
        { run: 'echo $E', env: '${{ fromJSON(\'{"E": 5}\') }}' },
      ],
    },
    {
      workflow: { env: { A: 'a' } },
      needs: { plan: { result: FAILURE, outputs: { size: '3' } } },
      vars: { REGION: 'eu' },
      secrets: { KEY: 'hunter2' },
    },
  );
  expect(job.output(0)).toEqual([
    'acme/app refs/heads/main success test 24',
    'failure 3 eu-b eu-b-c a ***',
    '${{ secrets.KEY }}',
  ]);
  expect(job.output(1)).toEqual(['5']);
  expect(job.rows).toContain('::group::On 24');
  expect(job.log()).not.toContain('hunter2');
});

test('conditions follow the status of the job, which continue-on-error spares', async () => {
  const cases = [
    [{ id: 'soft', run: 'echo found=1 >> $GITHUB_OUTPUT; exit 1', 'continue-on-error': '${{ 1 == 1 }}' }, SUCCESS],
    [
      { if: "steps.soft.outcome == 'failure' && steps.soft.conclusion == 'success' && steps.soft.outputs.found" },
      SUCCESS,
    ],
    [{ if: 'failure()' }, SKIPPED],
    [{ id: 'off', if: false, env: { BAD: "${{ fromJSON('{') }}" } }, SKIPPED],
    [{ if: "env.OWN == 'yes' && steps.off.outcome == 'skipped'", env: { OWN: 'yes' } }, SUCCESS],
    [{ run: 'exit 1' }, FAILURE],
    [{ if: true }, SKIPPED],
    [{ if: "${{ failure() && job.status == 'failure' }}" }, SUCCESS],
    [{ if: 'cancelled()' }, SKIPPED],
    [{ if: 'always()' }, SUCCESS],
  ] as const;
  const { job } = await runOne({ steps: cases.map(([step]) => ({ run: 'true', ...step })) });
  expect(job.results()).toEqual(cases.map(([, result]) => result));
  expect(job.state.result).toBe(FAILURE);
});

test('shells, defaults and working directories', async () => {
  const { job } = await runOne(
    {
      defaults: { run: { 'working-directory': 'sub' } },
      steps: [
        { run: 'mkdir sub', 'working-directory': '.' },
        { run: 'false | true', 'continue-on-error': true, id: 'pipe' },
        { run: 'false | true; echo ${{ steps.pipe.outcome }} "${PWD##*/}"', shell: 'sh' },
        { run: 'console.log(6 * 7)', shell: `"${process.execPath}" {0}` },
      ],
    },
    { workflow: { defaults: { run: { shell: 'bash', 'working-directory': 'other' } } } },
  );
  expect([job.output(2), job.output(3)]).toEqual([['failure sub'], ['42']]);
});

test('steps pass on outputs, variables and paths', async () => {
  const first = String.raw`
    printf 'one=a=b<<c\r\nmany<<END\nx=1\n\n y\nEND\n' >> $GITHUB_OUTPUT
    echo '::set-output name=old::1%0A2%250A'
    printf 'A=changed\nB=changed\nGITHUB_SHA=forged\n' >> $GITHUB_ENV
    mkdir bin; printf '#!/bin/sh\necho tool' > bin/tool; chmod +x bin/tool; echo "$PWD/bin" >> $GITHUB_PATH`;
  const { job, server } = await runOne({
    env: { A: 'job' },
    outputs: Object.fromEntries(['one', 'many', 'old', 'none'].map((key) => [key, `\${{ steps.a.outputs.${key} }}`])),
    steps: [
      { id: 'a', run: first },
      { run: 'echo $A ${{ env.A }} $B $GITHUB_SHA; tool', env: { B: 'step' } },
    ],
  });
  expect(job.output(1)).toEqual([`changed changed step ${server.sha}`, 'tool']);
  expect(job.outputs).toEqual({ one: 'a=b<<c', many: 'x=1\n\n y', old: '1\n2%0A', none: '' });
});

test('add-mask hides a value and withholds outputs; stop-commands turns commands into text', async () => {
  const run = `v=$(echo terces | rev); echo "::add-mask::$v"; echo "a $v"; echo "key=my $v" >> $GITHUB_OUTPUT
    echo ::stop-commands::pause; echo ::set-output name=x::1; echo ::pause::; echo ::debug::quiet; echo ::set-output name=y::2`;
  const outputs = { key: '${{ steps.a.outputs.key }}', xy: '${{ steps.a.outputs.x }}${{ steps.a.outputs.y }}' };
  const { job } = await runOne({ outputs, steps: [{ id: 'a', run }] });
  expect(job.output(0)).toEqual(['a ***', '::set-output name=x::1']);
  expect(job.outputs).toEqual({ key: '', xy: '2' });
  expect(job.log()).toContain('The output key is withheld');
});

test('set-env and add-path work where ACTIONS_ALLOW_UNSECURE_COMMANDS is true, and nowhere else', async () => {
  const run = 'echo ::set-env name=A::1%0A2; echo ::add-path::/opt/tool; echo ::set-env name=NODE_OPTIONS::-x';
  const { job } = await runOne({
    steps: [
      { run, env: { ACTIONS_ALLOW_UNSECURE_COMMANDS: true } },
      { run: 'echo $A ${PATH%%:*} -$NODE_OPTIONS-' },
      { run: 'echo ::add-path::/opt/other' },
      { if: 'always()', run: 'echo ACTIONS_ALLOW_UNSECURE_COMMANDS=True >> $GITHUB_ENV' },
      { if: 'always()', run },
      { if: 'always()', run, env: { ACTIONS_ALLOW_UNSECURE_COMMANDS: false } },
    ],
  });
  expect(job.results()).toEqual([SUCCESS, SUCCESS, FAILURE, SUCCESS, SUCCESS, FAILURE]);
  expect(job.output(1)).toEqual(['1 2 /opt/tool --']);
});

test('ACTIONS_STEP_DEBUG shows debug lines, and ::echo shows commands', async () => {
  const run = 'echo ::debug::detail; echo "-$RUNNER_DEBUG-${{ runner.debug }}-"';
  const echoed =
    'echo ::echo::on; echo ::set-output name=a::1; echo ::add-mask::hunter2; echo ::echo::off; echo ::set-output name=b::2';
  const { job } = await runOne({ steps: [{ run }, { run, env: { ACTIONS_STEP_DEBUG: true } }, { run: echoed }] });
  expect([0, 1, 2].map(job.output)).toEqual([['---'], ['::debug::detail', '-1-1-'], ['::set-output name=a::1']]);
});

test('each step has its own name and its own command files', async () => {
  const run =
    'echo $GITHUB_ACTION ${{ github.action }}; test "${{ github.env }} ${{ github.path }}" = "$GITHUB_ENV $GITHUB_PATH"';
  const { job } = await runOne({ steps: [{ run }, { id: 'own', run }, { run }] });
  expect([0, 1, 2].map(job.output)).toEqual([['__run __run'], ['own own'], ['__run_2 __run_2']]);
});

test('the base64 of a secret or a masked value is hidden in the log, and withheld as an output', async () => {
  const run = `echo $KEY | base64; v=$(echo terces-etal | rev); echo "::add-mask::$v"; echo $v | base64
    { echo 'key<<END'; echo "user:$KEY" | base64; echo END; } >> $GITHUB_OUTPUT`;
  const { job } = await runOne(
    { outputs: { key: '${{ steps.a.outputs.key }}' }, steps: [{ id: 'a', run, env: { KEY: '${{ secrets.KEY }}' } }] },
    { secrets: { KEY: 'correct horse battery staple '.repeat(2) + 'and a longer tail' } },
  );
  expect(job.output(0).join('')).toMatch(/^\*+$/);
  expect(job.outputs).toEqual({ key: '' });
});

test("a step's timeout beyond what a timer can hold does not end it at once", async () => {
  const { job } = await runOne({ steps: [{ run: 'true', 'timeout-minutes': 999999 }] });
  expect(job.results()).toEqual([SUCCESS]);
});

test.each([
  [2 ** 20, 2, undefined],
  [2 ** 20 + 1, 1, 'the limit is 1 MiB'],
  [2 ** 20, 3, 'over 2 MiB in all'],
])('outputs of %i bytes, %i times', async (size, count, message) => {
  const keys = ['a', 'b', 'c'].slice(0, count);
  const { job } = await runOne({
    outputs: Object.fromEntries(keys.map((key) => [key, '${{ steps.big.outputs.value }}'])),
    steps: [{ id: 'big', run: `printf '::set-output name=value::%0${size}d\\n' 0` }],
  });
  expect(job.state.result).toBe(message ? FAILURE : SUCCESS);
  expect(keys.map((key) => job.outputs[key].length)).toEqual(keys.map(() => (message ? 0 : size)));
  if (message) expect(job.log()).toContain(message);
});

test('hashFiles hashes the matching files, in order', async () => {
  const { job } = await runOne({
    steps: [
      { run: 'mkdir .a b; printf 1 > .a/x.lock; printf 2 > b/x.lock; printf 3 > b/y.lock; printf 4 > z.lock' },
      { run: "echo ${{ hashFiles('**/*.lock', '!b/y*') }} ${{ hashFiles('./b') }} -${{ hashFiles('none', '../*') }}-" },
    ],
  });
  const of = (...texts) => hash('sha256', Buffer.concat(texts.map((text) => hash('sha256', text, 'buffer'))));
  expect(job.output(1)).toEqual([`${of('1', '2', '4')} ${of('2', '3')} --`]);
});

test('an invalid step fails with its cause', async () => {
  const cases = [
    [{ shell: 'fish' }, 'The shell "fish" is not known'],
    [{ shell: 'no-such-shell {0}' }, 'no-such-shell is not installed'],
    [{ 'working-directory': 'gone' }, 'The working directory gone does not exist'],
    [{ 'timeout-minutes': 'soon' }, 'timeout-minutes must be a number'],
    [{ if: "always() && fromJSON('{')" }, 'fromJSON'],
    [{ run: 'echo ${{ nonsense.x }}' }, 'nonsense'],
    [{ env: { BIG: 'x'.repeat(200_000) } }, '"BIG" is over 128 KiB'],
    [{ run: String.raw`printf 'a=1\n2\n' >> $GITHUB_OUTPUT` }, 'Line 2 of $GITHUB_OUTPUT'],
    [{ run: "echo 'a<<END' >> $GITHUB_ENV" }, 'no later line holds its delimiter'],
    [{ run: 'echo ::set-env name=A::1' }, '::set-env is turned off'],
    [{ run: undefined, uses: 'docker://alpine' }, 'act_runner'],
  ] as const;
  const { job } = await runOne({ steps: cases.map(([step]) => ({ if: 'always()', run: 'true', ...step })) });
  expect(job.results()).toEqual(cases.map(() => FAILURE));
  expect(cases.map((_, index) => job.output(index).at(-1))).toEqual(
    cases.map(([, text]) => expect.stringContaining(text)),
  );
});

test("a Vela step's commands run on the machine", async () => {
  const { job } = await runOne({
    steps: [{ uses: 'docker://alpine', env: { BELFRY_COMMANDS: 'cat file.txt\nfalse\necho no' } }],
  });
  expect(job.output(0)).toEqual([
    expect.stringContaining('not in the image alpine'),
    'wanted',
    expect.stringContaining('exit code 1'),
  ]);
});

test("a step's timeout spares what earlier steps left running", async () => {
  const { job } = await runOne({
    steps: [
      { run: 'sleep 100 & echo $! > pid' },
      { run: 'sleep 100', 'timeout-minutes': '${{ 0.001 }}', 'continue-on-error': true },
      { run: 'ps -o stat= -p "$(cat pid)" | grep -v Z' },
    ],
  });
  expect(job.log()).toContain('The step timed out');
  expect(job.state.result).toBe(SUCCESS);
});

test('after a cancel, clean-up steps go on for a bounded time', async () => {
  const server = await fakeServer();
  const go = join(server.root, 'go');
  const job = server.queue({
    steps: [
      { run: 'echo first; sleep 100' },
      { run: 'true' },
      { if: 'failure()', run: 'true' },
      { if: 'cancelled()', run: `until [ -e '${go}' ]; do sleep 0.05; done; echo \${{ job.status }}` },
      { if: 'always()', run: 'echo last; sleep 100' },
      { if: 'always()', run: 'true' },
    ],
  });
  const clock = { ...systemClock };
  await server.start({ clock });
  await until(() => job.rows.includes('first'));
  job.cancelled = true;
  writeFileSync(go, '');
  await until(() => job.rows.includes('last'));
  clock.now = () => Date.now() + HOUR;
  expect(await job.result()).toBe(CANCELLED);
  expect(job.results()).toEqual([CANCELLED, SKIPPED, SKIPPED, SUCCESS, CANCELLED, SKIPPED]);
  expect(job.output(3)).toEqual(['cancelled']);
  expect(job.log()).toContain('did not end within 5m');
});
