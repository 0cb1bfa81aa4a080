import { describe, expect, it, onTestFinished } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { belfry } from '../../apps/cli/support.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { addForge, addForgeRepo, holder } from '../../tenants/access/support.ts';
import { startJob } from '../checkout/support.ts';
import { driving, job } from '../runs/support.ts';
import { sendSummaries } from './support.ts';

const world = useWorld();
const drive = driving(world);
const RUN = '/api/v1/runs/acme/app/1';
const MIB = 2 ** 20;

async function list(kind, query = '') {
  const items = [];
  for (let url = `${RUN}/${kind}?per_page=100${query}`; url;) {
    const { status, body, headers } = await world.api('GET', url);
    expect(status, body.error).toBe(200);
    items.push(...body);
    url = /<([^>]+)>; rel="next"/.exec(headers.get('link'))?.[1];
  }
  return items;
}
const texts = async (query) => (await list('summaries', query)).map(({ markdown }) => markdown);
const messages = async (query) => (await list('annotations', query)).map(({ message }) => message);
const send = (task, contents, first) => sendSummaries(drive.runner, task, contents, first);
const storedNotes = async (run) =>
  (await world.context.table.query({ partition: `run#${run.id}` })).filter(({ sk }) => sk.startsWith('notes#'));

async function startOne(fields) {
  const run = await drive.start({ build: job(fields) });
  return { run, task: (await drive.take()).build };
}

async function startWithSecret() {
  const { task } = await startOne({ env: { KEY: '${{ secrets.KEY }}' } });
  await world.ok('PUT', '/api/v1/secrets/acme/app/KEY', { value: 'open-sesame' });
  return task;
}

describe('summaries', () => {
  it('are listed by step, and one that is sent again replaces itself', async () => {
    const { task } = await startOne();
    await Promise.all([send(task, ['third'], 10), send(task, ['\uFEFFdraft', ' \n']), send(task, ['second\r\n'], 2)]);
    await send(task, ['first']);
    expect(await list('summaries')).toEqual([
      { job: 'build', job_name: 'build', attempt: 1, number: 0, markdown: 'first' },
      expect.objectContaining({ number: 2, markdown: 'second\n' }),
      expect.objectContaining({ number: 10, markdown: 'third' }),
    ]);
  });

  it('of the largest size go to the bucket, and come back in pages that fit a reply', async () => {
    const { run, task } = await startOne();
    const large = ['"'.repeat(380_000), '"'.repeat(MIB), '\\'.repeat(MIB)];
    for (const [index, text] of large.entries()) await send(task, [text], index);
    expect((await texts()).map((text, index) => text === large[index])).toEqual([true, true, true]);
    expect(JSON.stringify(await storedNotes(run)).length).toBeLessThan(2000);
  });

  it('are refused past the limits, and from another runner', async () => {
    const { task } = await startOne();
    await expect(send(task, ['x'.repeat(MIB + 1)])).rejects.toThrow('at most 1 MiB');
    await expect(send(task, ['x'], -1)).rejects.toThrow("a step's number");
    await expect(sendSummaries(await world.runner(), task, ['x'])).rejects.toThrow('[not_found]');
    await send(task, range(50).map(String));
    await expect(send(task, ['one more'], 50)).rejects.toThrow('at most 50');
    expect(await texts()).toEqual(range(50).map(String));
  });

  it("from a stock runner are masked, in the protocol and in Gitea's upload", async () => {
    const task = await startWithSecret();
    const { token, gitea_runtime_token: runtimeToken } = task.context;
    const text = `open-sesame, open-\x1b[0msesame, ${btoa('open-sesame')}, ${token}`;
    await send(task, [text]);

    const { JobID } = JSON.parse(Buffer.from(runtimeToken.split('.')[1], 'base64url').toString());
    const url = `${world.url}/api/actions_pipeline/_apis/pipelines/workflows/1/jobs/${JobID}/steps/1/summary`;
    const put = async (body, bearer = runtimeToken) =>
      (await world.fetch(url, { method: 'PUT', body, headers: { authorization: `Bearer ${bearer}` } })).status;
    expect(await put(Buffer.from(`\uFEFF${text}`, 'utf16le'))).toBe(200);
    expect(await put('x'.repeat(MIB + 1))).toBe(413);
    for (const other of [world.token, `${runtimeToken}0`, '']) expect(await put('forged', other)).toBe(401);
    await drive.runner.finish(task);
    expect(await put('late')).toBe(401);
    expect(await texts()).toEqual(['***, ***, ***, ***', '***, ***, ***, ***']);
  });

  it("from a stock runner hide the host's token and the clone token", async () => {
    const forge = await addForge(world);
    onTestFinished(() => forge.stop());
    const repo = await addForgeRepo(world, forge, 'acme/app');
    forge.push(repo, { [WORKFLOW]: ONE_JOB });
    const tokens = { host_token: 'write', supplied_token: 'of-the-host', clone_token: 'bot:for-clones' };
    await world.ok('PATCH', '/api/v1/repos/acme/app', tokens);
    const { runner, task } = await startJob(world);
    expect(task.context.token).toBe('of-the-host');
    await sendSummaries(runner, task, [`of-the-host for-clones ${task.secrets.BELFRY_JOB_TOKEN}`]);
    expect(await texts()).toEqual(['*** *** ***']);
  });
});

describe('annotations', () => {
  it('are read from the log, masked, and once however often their lines are sent', async () => {
    const task = await startWithSecret();
    const lines = ['plain', '::error file=a.ts,line=3,endLine=4,title=Lint::key open-sesame%0Aleaked', '::notice::two'];
    await drive.runner.log(task, 0, lines.slice(0, 2));
    await drive.runner.log(task, 9, ['::error::after a gap, so not received']);
    await drive.runner.log(task, 0, lines);
    await drive.runner.log(task, 0, lines);
    expect(await list('annotations')).toMatchObject([
      { level: 'error', title: 'Lint', file: 'a.ts', line: 3, end_line: 4, message: 'key ***\nleaked', log_index: 1 },
      { level: 'notice', title: '', file: '', line: 0, message: 'two', job: 'build' },
    ]);
  });

  it('keep 50 of each level, and say how many more the log has', async () => {
    const { task } = await startOne();
    const lines = (level) => range(60).map((index) => `::${level}::${level} ${index}`);
    await drive.runner.log(task, 0, [...lines('warning'), ...lines('notice')]);
    await drive.runner.log(task, 120, [...lines('warning'), '::error::the cause']);
    const all = await messages();
    expect(all).toHaveLength(102);
    expect(all.slice(-3)).toEqual(['notice 49', 'the cause', expect.stringContaining('The log has 80 more.')]);
  });

  it('that cannot be stored cost the job neither its log nor its result', async () => {
    const { task } = await startOne();
    world.intercept = (call, proceed) =>
      call.input.Item?.sk.S.startsWith('notes#') ? Promise.reject(new Error('throttled')) : proceed();
    await drive.runner.finish(task, 'success', { lines: ['::warning::lost'] });
    expect(await messages()).toEqual([]);
    expect(await world.ok('GET', `${RUN}/jobs/build/log`)).toBe('::warning::lost\n');
    expect(await drive.statuses()).toMatchObject({ run: 'success' });
  });
});

it('a job with neither reads and writes nothing for them', async () => {
  const { task } = await startOne();
  await drive.runner.finish(task, 'success', { lines: ['::group::quiet', 'error: only text'] });
  expect(world.calls.filter(({ input }) => JSON.stringify(input).includes('notes#'))).toEqual([]);
});

it('each attempt has its own, a rerun keeps those of the jobs that it keeps, and they go with the run', async () => {
  const run = await drive.start({ lint: job(), test: job(), report: job({ needs: 'test', if: 'always()' }) });
  const finishAll = async (attempt, results = {}) => {
    for (const [name, task] of Object.entries(await drive.take())) {
      await send(task, [`${name} ${attempt}`]);
      await drive.runner.finish(task, results[name], { lines: [`::notice::${name} ${attempt}`] });
    }
  };
  await finishAll(1, { test: 'failure' });
  await finishAll(1);
  await world.ok('POST', `${RUN}/rerun`, { failed_only: true });
  expect(await texts()).toEqual(['lint 1']);
  await finishAll(2);
  await finishAll(2);
  for (const read of [texts, messages]) {
    expect((await read()).sort()).toEqual(['lint 1', 'report 2', 'test 2']);
    expect((await read('&attempt=1')).sort()).toEqual(['lint 1', 'report 1', 'test 1']);
  }
  expect((await world.api('GET', `${RUN}/summaries?attempt=3`)).body.error).toBe('run 1 has no attempt 3');

  const { expiresAt } = await world.context.table.get({ pk: `run#${run.id}`, sk: 'run' });
  expect((await storedNotes(run)).map((notes) => notes.expiresAt)).toEqual(range(5).map(() => expiresAt));
  await world.ok('DELETE', RUN);
  expect(await storedNotes(run)).toEqual([]);
});

it('whoever may read the log may read them, and nobody else', async () => {
  await startOne();
  for (const [org, status] of [
    ['acme', 200],
    ['rival', 404],
  ]) {
    const call = await holder(world, { role: 'viewer', org });
    for (const route of ['jobs/build/log', 'summaries', 'annotations']) {
      expect((await call('GET', `/runs/acme/app/1/${route}`)).status, route).toBe(status);
    }
  }
});

describe('view run', () => {
  const view = (flags = '', fetch = world.fetch) =>
    belfry(`view run --repo acme/app --run 1 ${flags}`.trim(), {
      env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
      fetch,
    });

  it('prints them safely, and in full when asked', async () => {
    const { task } = await startOne();
    await send(task, [`# Report\u009b2J\u202e\n${range(40).join('\n')}`]);
    await drive.runner.log(task, 0, ['::error file=a.ts,line=3,title=Lint::bad%0AStatus: success\x1b]0;title\x07']);
    const { stdout } = await view();
    expect(stdout).toContain('\nerror in build: a.ts:3: Lint\n  bad\n  Status: success');
    expect(stdout).toContain('\nSummary of build:\n  # Report\\u009b2J\\u202e\n  0\n');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    expect(stdout).toMatch(/ {2}28\n\n.*--full.*\n$/);
    expect((await view('--full')).stdout).toMatch(/ {2}39\n$/);
    expect(JSON.parse((await view('--json')).stdout)).toMatchObject({
      summaries: await list('summaries'),
      annotations: await list('annotations'),
    });
    expect(await view('--attempt 2')).toMatchObject({ code: 1, stderr: expect.stringContaining('no attempt 2') });
  });

  it('works against a server that has neither route', async () => {
    await startOne();
    const older = (url, init) => world.fetch(url.replace(/summaries|annotations/, 'unknown'), init);
    expect(await view('', older)).toMatchObject({ code: 0, stdout: (await view()).stdout });
  });
});
