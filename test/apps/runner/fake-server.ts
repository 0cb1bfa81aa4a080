import { create } from '@bufbuild/protobuf';
import { Code, ConnectError, createConnectRouter } from '@connectrpc/connect';
import { createFetchHandler } from '@connectrpc/connect/protocol';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { CHECKOUT_PATH, HEADERS, PROTOCOL_PREFIX } from '../../../lib/formats/protocol/constants.ts';
import { Result, RunnerService, TaskSchema } from '../../../lib/formats/protocol/runner_pb.ts';
import { startRunner, type RunnerOptions } from '../../../lib/apps/runner/runner.ts';

export const JOB_TOKEN = 'job-token-0123';
export const GRANT_TOKEN = 'grant-token-4567';

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 30_000, interval: 20 });

/** A server of the protocol and of one git repo, whose faults a test chooses. */
export async function fakeServer() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-runner-')));
  const git = (args: string[], input?: Buffer) =>
    execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], {
      cwd: root,
      input,
      env: { PATH: process.env.PATH, GIT_PROTOCOL: 'version=2' },
    });
  git(['init', '-qb', 'main']);
  const [, sha] = ['first', 'wanted', 'later'].map((text) => {
    writeFileSync(join(root, 'file.txt'), `${text}\n`);
    git(['add', 'file.txt']);
    git(['commit', '-qm', text]);
    return git(['rev-parse', 'HEAD']).toString().trim();
  });

  const jobs = [];
  const assigned = new Map();
  const jobOf = (id: bigint) => jobs[Number(id) - 1];
  const fake = {
    root,
    git,
    sha,
    url: '',
    dir: join(root, 'runner'),
    runnerToken: 'runner-token',
    registrations: [],
    fetches: [],
    requests: [],
    largestRequest: 0,
    /** Replaces the grant for this server's own repo. */
    grant: undefined,
    rowsPerAck: Infinity,
    /** By method: `refuse` answers 503, `lose` does the work and drops the reply. */
    fault: (() => undefined) as (method: string) => 'refuse' | 'lose' | undefined,

    queue(definition, { workflow = {}, secrets = {}, context = {}, needs = {}, vars = {} } = {}) {
      const task = create(TaskSchema, {
        id: BigInt(jobs.length + 1),
        workflowPayload: Buffer.from(
          stringify({ ...workflow, jobs: { build: { 'runs-on': 'linux', ...definition } } }),
        ),
        context: { sha, ref: 'refs/heads/main', token: JOB_TOKEN, repository: 'acme/app', event: {}, ...context },
        secrets,
        needs,
        vars,
      });
      const job = {
        task,
        taken: false,
        cancelled: false,
        logClosed: false,
        logClosedBeforeResult: false,
        rows: [] as string[],
        state: undefined,
        outputs: {},
        log: () => job.rows.join('\n'),
        results: () => job.state.steps.map((step) => step.result),
        result: () => until(() => job.state?.result),
        /** What a step printed, without its heading. */
        output(index: number) {
          const { logIndex, logLength } = job.state.steps[index];
          const rows = job.rows.slice(Number(logIndex), Number(logIndex + logLength));
          return rows.slice(rows.indexOf('::endgroup::') + 1);
        },
      };
      jobs.push(job);
      return job;
    },

    /** Commits files on top of the repo, which is also served without a token under /public/. */
    commit(files: Record<string, string | Buffer | object>, tag = 'v1') {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(dirname(join(root, path)), { recursive: true });
        writeFileSync(
          join(root, path),
          typeof content === 'string' || Buffer.isBuffer(content) ? content : stringify(content),
        );
      }
      git(['add', '--', ...Object.keys(files)]);
      git(['commit', '-qm', tag]);
      git(['tag', '-am', tag, tag]);
      return git(['rev-parse', 'HEAD']).toString().trim();
    },

    async run(definition, extras = {}, options: Partial<RunnerOptions> = {}) {
      const job = fake.queue(definition, extras);
      await (
        await fake.start({ once: true, ...options })
      ).done;
      return job;
    },

    async start(options: Partial<RunnerOptions> = {}) {
      const runner = await startRunner({
        url: fake.url,
        dir: fake.dir,
        name: 'test',
        labels: ['linux'],
        registrationToken: 'invitation',
        pollInterval: 20,
        env: { PATH: process.env.PATH },
        ...options,
      });
      onTestFinished(() => runner.stop());
      return runner;
    },
  };

  const authenticate = ({ requestHeader }) => {
    if (requestHeader.get(HEADERS.token) !== fake.runnerToken) throw new ConnectError('unknown', Code.Unauthenticated);
  };
  const router = createConnectRouter().service(RunnerService, {
    register(request) {
      if (request.token !== 'invitation') throw new ConnectError('wrong registration token', Code.Unauthenticated);
      fake.registrations.push(request);
      return { runner: { uuid: 'uuid', token: fake.runnerToken } };
    },
    declare(_, call) {
      authenticate(call);
      return { runner: {} };
    },
    fetchTask({ tasksVersion }, call) {
      authenticate(call);
      const key = call.requestHeader.get(HEADERS.requestKey);
      fake.fetches.push({ key, tasksVersion });
      const job = assigned.get(key) ?? jobs.find(({ taken }) => !taken);
      if (job) assigned.set(key, Object.assign(job, { taken: true }));
      return { task: job?.task, tasksVersion: 7n };
    },
    updateTask({ state, outputs }) {
      const job = Object.assign(jobOf(state.id), { state, outputs });
      if (state.result) job.logClosedBeforeResult = job.logClosed;
      return { state: { id: state.id, result: job.cancelled ? Result.CANCELLED : state.result } };
    },
    updateLog({ taskId, index, rows, noMore }) {
      const job = jobOf(taskId);
      if (job.logClosed && rows.length > 0) throw new ConnectError('sealed', Code.AlreadyExists);
      if (index <= job.rows.length) {
        for (const row of rows.slice(job.rows.length - Number(index)).slice(0, fake.rowsPerAck))
          job.rows.push(row.content);
        job.logClosed ||= noMore;
      }
      return { ackIndex: BigInt(job.rows.length) };
    },
  });

  function answer({ url, headers, method }, body: Buffer) {
    const handler = router.handlers.find(({ requestPath }) => url === PROTOCOL_PREFIX + requestPath);
    if (handler) return createFetchHandler(handler)(new Request(fake.url + url, { method, headers, body }));
    if (url === '/api/v1/runners/registrations' && headers.authorization === 'Bearer admin') {
      return Response.json({ token: 'invitation' });
    }
    if (url === CHECKOUT_PATH && headers.authorization === `Bearer ${JOB_TOKEN}`) {
      return Response.json(fake.grant ?? { kind: 'git', url: `${fake.url}/repo`, token: GRANT_TOKEN });
    }
    if (!url.startsWith('/public/') && headers.authorization !== `Basic ${btoa(`x-access-token:${GRANT_TOKEN}`)}`) {
      return Response.json(
        { error: 'That token is not valid.' },
        { status: 401, headers: { 'www-authenticate': 'Basic realm="git"' } },
      );
    }
    const [flags, type] = method === 'GET' ? [['--advertise-refs'], 'advertisement'] : [[], 'result'];
    return new Response(git(['upload-pack', '--stateless-rpc', ...flags, '.'], body), {
      headers: { 'content-type': `application/x-git-upload-pack-${type}` },
    });
  }

  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    fake.largestRequest = Math.max(fake.largestRequest, body.length);
    const fault = fake.fault(request.url.split('/').at(-1));
    fake.requests.push({ url: request.url, headers: request.headers });
    if (fault === 'refuse') return response.writeHead(503).end();
    const reply = await answer(request, body);
    if (fault === 'lose') return response.destroy();
    response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(Buffer.from(await reply.arrayBuffer()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  fake.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(root, { recursive: true });
  });
  return fake;
}

/** Runs one job on a new server, to its end. */
export async function runOne(definition, extras = {}, options: Partial<RunnerOptions> = {}) {
  const server = await fakeServer();
  return { server, job: await server.run(definition, extras, options) };
}
