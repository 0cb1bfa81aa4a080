import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { MAX_LINE } from '../../../lib/apps/runner/job-log.ts';
import { GRANT_TOKEN, JOB_TOKEN, runOne } from './fake-server.ts';

test('checks out the commit, shallow and on its branch, and leaves no folder behind', async () => {
  const { server, job } = await runOne({
    steps: [
      { run: 'cat file.txt; git branch --show-current; git rev-list HEAD' },
      { run: `grep -rliE '${GRANT_TOKEN}|authorization' .git/config .git/FETCH_HEAD || echo clean` },
      { run: 'mkdir -p locked/in; chmod 500 locked' },
    ],
  });
  expect(job.state.result).toBe(Result.SUCCESS);
  expect(job.output(0)).toEqual(['wanted', 'main', server.sha]);
  expect(job.output(1)).toEqual(['clean']);
  expect(job.logClosedBeforeResult).toBe(true);
  expect(readdirSync(join(server.dir, 'jobs'))).toEqual([]);
});

test('a failing command ends its step, and skips the rest', async () => {
  const { job } = await runOne({ steps: [{ run: 'true' }, { run: '(exit 3)\necho unreached' }, { run: 'true' }] });
  expect(job.state.result).toBe(Result.FAILURE);
  expect(job.state.steps.map((step) => step.result)).toEqual([Result.SUCCESS, Result.FAILURE, Result.SKIPPED]);
  expect(job.output(1)).toEqual(['::error::The process ended with exit code 3.']);
});

test('output keeps its order and its lines', async () => {
  const { job } = await runOne({
    steps: [
      { run: 'echo a; echo b >&2; echo c > /dev/stderr; echo; echo d > /dev/stdout; echo' },
      { run: String.raw`printf '1\r2\r\n\xc3'; printf '\xa9 no newline'` },
      { run: `head -c 3000000 /dev/zero | tr '\\0' x; echo; echo next` },
    ],
  });
  expect(job.output(0)).toEqual(['a', 'b', 'c', '', 'd', '']);
  expect(job.output(1)).toEqual(['1', '2', 'é no newline']);
  expect(job.output(2)).toEqual([`${'x'.repeat(MAX_LINE)} [line cut]`, 'next']);
});

test("a job sees its run's variables, and only the allowed ones of the runner", async () => {
  const event = { schedule_name: 'nightly', scheduled_for: '2027-01-01T00:00:00Z' };
  const { job } = await runOne(
    {
      env: { B: 'job', C: 'job', GITHUB_REPOSITORY: 'other' },
      steps: [{ run: 'env', env: { C: 3 } }, { run: 'cat "$GITHUB_EVENT_PATH"' }],
    },
    { workflow: { env: { A: 'workflow', B: 'workflow' } }, context: { event } },
    {
      env: {
        PATH: process.env.PATH,
        TZ: 'UTC',
        EXTRA: 'yes',
        BELFRY_TOKEN: 'leak',
        AWS_PROFILE: 'leak',
        OTHER: 'leak',
      },
      passEnv: ['EXTRA'],
    },
  );
  expect(job.output(0)).toEqual(
    expect.arrayContaining([
      ...['A=workflow', 'B=job', 'C=3', 'TZ=UTC', 'EXTRA=yes', 'CI=true', 'GITHUB_REPOSITORY=acme/app'],
      ...['BELFRY_SCHEDULE=nightly', 'BELFRY_SCHEDULED_FOR=2027-01-01T00:00:00Z'],
    ]),
  );
  expect(job.output(0).join('\n')).not.toMatch(/leak|VITEST/);
  expect(JSON.parse(job.output(1)[0])).toEqual(event);
});

test('secrets are masked: over several lines, in pieces, and across the cut of a long line', async () => {
  const key = 'first-half\r\n  second-half';
  const { job } = await runOne(
    {
      env: { KEY: key },
      steps: [
        { run: `echo "$KEY"; echo ${JOB_TOKEN} ${GRANT_TOKEN}; printf first-; sleep 0.1; echo half` },
        { run: `printf '%${MAX_LINE - 4}s%s' '' ${JOB_TOKEN}` },
      ],
    },
    { secrets: { KEY: key, EMPTY: '' } },
  );
  expect(job.output(0)).toEqual(['***', '  ***', '*** ***', '***']);
  expect(job.output(1)[0].trim()).toBe('*** [line cut]');
  expect(job.rows.join('\n')).not.toContain(JOB_TOKEN);
});

test.each([
  [{ steps: [{ run: 'true', retries: 2 }] }, {}, 'jobs.build.steps[0].retries: not supported'],
  [{ steps: [{ uses: 'acme/tool' }] }, {}, '"acme/tool" names no action'],
  [{ steps: [{ uses: 'acme/tool@--upload-pack=x' }] }, {}, 'names no action'],
  [{ steps: [{ uses: 'acme/tool/../..@v1' }] }, {}, 'names no action'],
  [{ steps: [{ name: 'empty' }] }, {}, 'jobs.build.steps[0]: a step needs either run or uses'],
  [{ container: 'node', steps: [{ run: 'true' }] }, {}, 'jobs.build.container: this runner has no containers'],
  [{ services: { db: { image: 'postgres' } }, steps: [] }, {}, 'act_runner'],
  [{ steps: [{ run: 'true' }] }, { token: 'expired' }, 'The checkout failed. That token is not valid.'],
  [{ steps: [{ run: 'true' }] }, { sha: '--help' }, 'The task names no commit'],
])('refuses %j with context %j', async (definition, context, message) => {
  const { job } = await runOne(definition, { context });
  expect(job.state).toMatchObject({ result: Result.FAILURE, steps: [] });
  expect(job.rows.join('\n')).toContain(message);
});

test.each([
  [undefined, 'SUCCESS', 'SUCCESS'],
  [undefined, 'FAILURE', 'SKIPPED'],
  [undefined, 'SKIPPED', 'SKIPPED'],
  ["needs.a.result == 'failure'", 'FAILURE', 'SKIPPED'],
  ['${{ !cancelled() }}', 'CANCELLED', 'SUCCESS'],
])("like Gitea's runner, it judges the job's if (%s) after a need's %s: %s", async (condition, need, result) => {
  const needs = { a: { result: Result[need] } };
  const { job } = await runOne({ if: condition, steps: [{ run: 'true' }] }, { needs });
  expect(job.state.result).toBe(Result[result]);
});
