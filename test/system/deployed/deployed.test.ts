import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { encodeMessage } from '../../../lib/platform/aws/messages.ts';
import { DUE_SHARDS } from '../../../lib/platform/indexes.ts';
import { adminApi } from '../../../lib/apps/local/admin-api.ts';
import { startRunner } from '../../../lib/apps/runner/runner.ts';
import { file, job } from '../../execution/runs/support.ts';
import { Receiver } from '../../support/alerts.ts';
import { WAIT } from '../../support/server.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { synthesize } from './assembly.ts';
import { Installation } from './installation.ts';

const NOON = Date.parse('2031-01-06T12:00:00Z');
const STEPS = [
  { uses: 'actions/checkout@v4' },
  // Enough lines for the log to reach the bucket.
  { run: 'seq 3000; cat greeting; echo "the key has ${#KEY} characters"', env: { KEY: '${{ secrets.KEY }}' } },
  { uses: 'actions/upload-artifact@v4', with: { name: 'greeting', path: 'greeting' } },
];
const FILES = {
  '.gitea/workflows/noon.yml': file({ a: job({ steps: STEPS }) }, { on: { schedule: [{ cron: '0 12 * * *' }] } }),
  greeting: 'Hello from the commit\n',
};

const folder = mkdtempSync(join(tmpdir(), 'belfry-deployed-'));
const aws = new Installation();
let forge, api, token;

const idOf = (name, all) => Object.keys(all).find((id) => new RegExp(`^Belfry[A-Z][a-z]+${name}`).test(id));
const until = (ask) => vi.waitUntil(() => aws.deliver().then(ask), WAIT);
const first = (path) => api('GET', path).then(([item]) => item);
const get = (path, headers) => fetch(aws.url + path, { headers: { authorization: `Bearer ${token}`, ...headers } });

function send(queue, MessageBody) {
  const { Ref } = aws.resources.all('SQS::Queue').find(({ id }) => id.startsWith(`BelfryQueues${queue}`));
  return aws.sqs.send(new SendMessageCommand({ QueueUrl: Ref, MessageBody }));
}

beforeAll(async () => {
  await aws.start(await synthesize(join(folder, 'cdk.out')));
  aws.setTime(NOON - 600_000);
  token = aws.secrets[idOf('Admin', aws.secrets)];
  api = adminApi(aws.url, token);
  forge = await new Forge(gitea, aws.clock).start();
}, 240_000);

afterEach(({ task }) => {
  if (task.result.state === 'fail') for (const { id, output } of Object.values(aws.functions)) console.log(id, output);
  expect([...aws.endpoint.denied.splice(0), ...aws.endpoint.faults.splice(0)]).toEqual([]);
});

afterAll(async () => {
  await aws.stop();
  await forge?.stop();
  rmSync(folder, { recursive: true });
});

// Each step goes on from the one before.
describe('the synthesized stack, with each function held to its role', { timeout: 120_000 }, () => {
  let push, schedule, run;

  it('serves the console', async () => {
    const page = await (await get('/schedules', { accept: 'text/html' })).text();
    const assets = page.match(/\/-\/assets\/[\w.]+/g);
    expect(assets).toContain('/-/assets/main.js');
    for (const path of assets) expect((await get(path)).status).toBe(200);
  });

  it('registers a schedule from a signed push', async () => {
    const repo = forge.create('acme/app');
    const { webhook_secret } = await api('POST', '/hosts', { name: 'forge', ...gitea.config(forge) });
    const { webhook_url } = await api('POST', '/repos', { org: 'acme', name: 'app', host: 'forge' });
    await api('PUT', '/secrets/acme/app/KEY', { value: 'hunter2' });
    push = forge.push(repo, FILES, { message: 'A message too long for the queue. '.repeat(100) });
    const reply = await fetch(webhook_url, { method: 'POST', ...gitea.deliver(forge, push, webhook_secret) });
    expect(reply.status).toBe(202);
    schedule = await until(() => first('/schedules/acme/app'));
    expect(schedule).toMatchObject({ source: 'workflow', next_run: NOON / 1000 });
  });

  it('fires it after a tick', async () => {
    aws.setTime(NOON - 2000);
    await aws.passMinute();
    run = await until(() => first('/runs/acme/app'));
    expect(run).toMatchObject({ event: 'schedule', commit: push.after, scheduled_for: NOON / 1000 });
    expect(run.created_at).toBeGreaterThanOrEqual(NOON / 1000);
  });

  it('has a runner finish the job, and reads back its log and its artifact', async () => {
    const { token: registrationToken } = await api('POST', '/runners/registrations', {});
    const options = { dir: join(folder, 'runner'), name: 'box', labels: ['linux'], pollInterval: 100, once: true };
    const runner = await startRunner({ ...options, url: aws.url, registrationToken, env: { PATH: process.env.PATH } });
    onTestFinished(() => runner.stop());
    await until(() => aws.endpoint.published.some(({ status }) => status));
    await runner.done;

    const log = await (await get(`/api/v1/runs/acme/app/${run.id}/jobs/a/log`)).text();
    expect(log).toContain('\n3000\nHello from the commit\nthe key has 7 characters\n');
    expect(aws.endpoint.published).toMatchObject([{ outcome: 'started' }, { status: 'success' }]);
    const { download_url } = await first(`/runs/acme/app/${run.id}/artifacts`);
    expect(String(gunzipSync(await (await fetch(download_url)).arrayBuffer()))).toContain(FILES.greeting);
    const presigned = aws.endpoint.allowed.filter(({ presigned }) => presigned).map(({ action }) => action);
    expect(new Set(presigned)).toEqual(new Set(['s3:GetObject', 's3:PutObject']));
  });

  it("fires the next day's slot from a shard's tick", async () => {
    const slot = NOON + 86_400_000;
    aws.setTime(slot - 1000);
    await send('Shards', encodeMessage({ kind: 'shard', shard: schedule.id % DUE_SHARDS }));
    await until(async () => (await first('/runs/acme/app')).scheduled_for === slot / 1000);
  });

  it('ends the fire of a dead letter, and alerts a webhook to it', async () => {
    const receiver = await new Receiver().start();
    onTestFinished(() => receiver.stop());
    await api('POST', '/alerts', { name: 'ops', type: 'webhook', address: receiver.url });
    const slot = NOON + 2 * 86_400_000;
    aws.setTime(slot + 1000);
    await send('DeadLetters', encodeMessage({ kind: 'slot', repoId: schedule.repo.id, scheduleId: schedule.id, slot }));
    await until(() => aws.endpoint.published.some(({ outcome }) => outcome === 'failed'));
    await until(async () => (await first('/alerts/-/-/ops/deliveries'))?.status === 'delivered');
    expect(receiver.alerts).toMatchObject([{ kind: 'failing', repo: 'acme/app' }]);
    await api('DELETE', '/alerts/-/-/ops');
  });

  it('starts a full batch of slots, and has the recorder end their fires', async () => {
    const slot = NOON + 2 * 86_400_000 + 3_600_000;
    await api('PATCH', '/repos/acme/app', { build_limit: 20 });
    const herd = [];
    for (const index of range(10)) {
      const body = { name: `herd-${index}`, entry: '0 13 * * *', workflow: schedule.workflow };
      herd.push(await api('POST', '/schedules/acme/app', body));
    }
    aws.setTime(slot + 1000);
    for (const { id, repo } of herd)
      await send('Builds', encodeMessage({ kind: 'slot', repoId: repo.id, scheduleId: id, slot }));
    for (const { name } of herd)
      await until(async () => (await first(`/schedules/acme/app/${name}/fires`))?.outcome === 'started');
  });

  it("reads the account's quota, and says what to set", async () => {
    const { findings } = await api('GET', '/doctor');
    expect(findings.filter(({ check }) => check === 'concurrency')).toMatchObject([
      { status: 'problem', advice: expect.stringContaining('BELFRY_LAMBDA_CONCURRENCY=10,') },
    ]);
  });

  it('has by now run every function', () => {
    const working = aws.endpoint.allowed.filter(({ action }) => action.startsWith('dynamodb:')).map(({ by }) => by);
    expect(new Set(working)).toEqual(new Set(Object.keys(aws.functions)));
  });

  describe('without one of its statements', () => {
    function remove(pattern) {
      const { roles } = aws.endpoint;
      const id = idOf('Api', roles);
      const statements = roles[id];
      roles[id] = statements.filter(({ resources }) => !resources.some((arn) => pattern.test(arn)));
      onTestFinished(() => void (roles[id] = statements));
      expect(roles[id]).toHaveLength(statements.length - 1);
      return id;
    }

    it('a function is refused an index, although it may query the table', async () => {
      const by = remove(/\/index\//);
      expect((await get('/api/v1/schedules/acme/app')).status).toBe(200);
      expect((await get('/api/v1/runs/acme/app')).status).toBe(500);
      const resource = expect.stringMatching(/\/index\/listing$/);
      expect(aws.endpoint.denied.splice(0)).toMatchObject([{ by, action: 'dynamodb:Query', resource }]);
    });

    it('a link that it has signed is refused', async () => {
      const by = remove(/^arn:aws:s3:.*\/\*$/);
      const { download_url } = await first(`/runs/acme/app/${run.id}/artifacts`);
      expect((await fetch(download_url)).status).toBe(403);
      expect(aws.endpoint.denied.splice(0)).toMatchObject([{ by, action: 's3:GetObject', presigned: true }]);
    });
  });
});
