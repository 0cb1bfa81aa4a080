import { AsyncLocalStorage } from 'node:async_hooks';
import { afterEach, beforeEach, expect } from 'vitest';
import { createClients } from '../../lib/platform/aws/clients.ts';
import { FUNCTIONS } from '../../lib/platform/aws/resources.ts';
import { createContext } from '../../lib/platform/context.ts';
import { startEmulators } from '../../lib/apps/local/emulators.ts';
import { createFunctions } from '../../lib/apps/local/functions.ts';
import { createGateway } from '../../lib/apps/local/gateway.ts';
import { limitBreaches } from './aws-limits.ts';
import { enforceLimits } from './enforce-limits.ts';
import { LaggingIndexes } from './lagging-indexes.ts';
import { MemoryHost } from './memory-host.ts';
import { isPermitted } from './permissions.ts';
import { replyFaults } from './reply-check.ts';
import { registerRunner } from './test-runner.ts';
import { VirtualQueues } from './virtual-queues.ts';

export const WORKFLOW = '.belfry/workflows/build.yml';
export const ONE_JOB = 'on: workflow_dispatch\njobs:\n  build:\n    runs-on: linux\n    steps:\n      - run: make\n';

/** A time of the day on which every test starts, in milliseconds. */
export const at = (time) => Date.parse(time.includes('T') ? time : `2027-01-04T${time}Z`);

/** A fresh installation for each test. It fails a test in which a function exceeded its role or a limit of AWS. */
export function useWorld(env = {}) {
  const world = new World();
  beforeEach(() => world.start(env));
  afterEach(async () => {
    await world.stop();
    expect(world.forbiddenCalls).toEqual([]);
    expect(world.limitBreaches).toEqual([]);
    expect(world.wrongReplies).toEqual([]);
    expect([...world.idleTraps].map(String), 'crashes that never happened').toEqual([]);
  });
  return world;
}

/** The real handlers and SDK clients on the emulators, with time and the queues under the test's control. */
export class World {
  url = 'http://127.0.0.1';
  token = 'admin-token-for-tests';
  #invocation = new AsyncLocalStorage();

  async start(env) {
    this.time = at('11:58:20');
    this.clock = { now: () => this.time, sleepUntil: async (time) => void (this.time = Math.max(this.time, time)) };
    /** The detail of each event on the bus, in order. A fire's has an `outcome`, and a run's a `status`. */
    this.published = [];
    const onEvent = ({ detail }) => this.published.push(detail);
    this.emulators = await startEmulators({ secrets: { admin: this.token }, onEvent });
    this.queues = new VirtualQueues(this.clock, this.emulators.env);
    this.host = new MemoryHost();
    this.hosts = { memory: this.host };
    /** Every AWS call, as `{ by, service, command, input }`. */
    this.calls = [];
    this.forbiddenCalls = [];
    this.limitBreaches = [];
    /** Replies that do not match their route's schema. These fail the test too. */
    this.wrongReplies = [];
    /** The conditions of `crashOnce` that no call has met. A test of a crash that never happens would prove nothing. */
    this.idleTraps = new Set();
    this.logs = [];
    /** The values of each metric that has been flushed, by its name. */
    this.metrics = {};
    /** Set it to `(call, proceed) => …` to inject faults. */
    this.intercept = (_call, proceed) => proceed();
    /** How long new entries stay out of index reads: milliseconds of `time`, or those by index, as `{ listing: 500 }`. */
    this.indexLag = 0;
    this.indexes = new LaggingIndexes(this.clock);
    this.clients = enforceLimits(createClients(this.emulators.endpoints), this.limitBreaches);
    for (const [service, client] of Object.entries(this.clients)) this.#watch(service, client);
    this.env = { ...this.emulators.env, BELFRY_MIN_INTERVAL: '1m' };
    this.configure(env);
  }

  /** Restarts the handlers with changed settings. */
  configure(env) {
    Object.assign(this.env, env);
    const record = (level) => (message, fields) => this.logs.push({ level, message, ...fields });
    const log = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((level) => [level, record(level)]));
    const unflushed = [];
    const metrics = {
      add: (name, value) => unflushed.push([name, value]),
      flush: () => unflushed.splice(0).forEach(([name, value]) => (this.metrics[name] ??= []).push(value)),
    };
    this.context = createContext(this.env, {
      clients: this.clients,
      clock: this.clock,
      log,
      metrics,
      hosts: this.hosts,
    });
    const named = ([name, invoke]) => [name, (event) => this.#invoke(name, invoke, event)];
    this.functions = Object.fromEntries(Object.entries(createFunctions(this.context)).map(named));
    this.gateway = createGateway(this.functions);
  }

  async stop() {
    for (const client of Object.values(this.clients)) client.destroy();
    await this.emulators.stop();
  }

  async #invoke(name, invoke, input) {
    const output = await this.#invocation.run({ name }, invoke, input);
    this.limitBreaches.push(...limitBreaches({ service: 'lambda', command: 'Invoke', input, output }));
    return output;
  }

  #watch(service, client) {
    const middleware =
      (next, { commandName }) =>
      async (args) => {
        const invocation = this.#invocation.getStore();
        if (invocation?.crashed) throw new Error('the process has died');
        const call = { by: invocation?.name, service, command: commandName.replace(/Command$/, ''), input: args.input };
        this.calls.push(call);
        if (call.by && !isPermitted(call, this.env)) this.forbiddenCalls.push(`${call.by}: ${service} ${call.command}`);
        const virtual = async () => ({
          output: { ...this.queues.handle(call.command, args.input), $metadata: {} },
          response: {},
        });
        const real = async () => this.indexes.observe(call, await next(args), this.indexLag);
        return this.intercept(call, service === 'sqs' ? virtual : real);
      };
    client.middlewareStack.add(middleware, { step: 'initialize' });
  }

  /** For `intercept`: from here on, the invocation that is making the call reaches nothing. */
  crash() {
    this.#invocation.getStore().crashed = true;
    throw new Error('the process has died');
  }

  /**
   * Kills the first invocation that makes a matching call, before or after that call takes effect. The test fails if
   * there is no such call, unless it looks at `sprung` itself.
   */
  crashOnce(matches, when = 'before') {
    let sprung = false;
    const { idleTraps } = this;
    idleTraps.add(matches);
    this.intercept = async (call, proceed) => {
      if (sprung || !matches(call)) return proceed();
      sprung = true;
      idleTraps.delete(matches);
      if (when === 'after') await proceed().catch(() => undefined);
      this.crash();
    };
    return {
      get sprung() {
        idleTraps.delete(matches);
        return sprung;
      },
    };
  }

  fetch = async (input, init) => {
    const request = new Request(input, init);
    const reply = await this.gateway(request);
    this.wrongReplies.push(...(await replyFaults(request, reply)));
    return reply;
  };

  async api(method, path, body, token = this.token) {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    const reply = await this.fetch(new URL(path, this.url), { method, headers, body: body && JSON.stringify(body) });
    const isJson = reply.headers.get('content-type')?.includes('json');
    return { status: reply.status, headers: reply.headers, body: await (isJson ? reply.json() : reply.text()) };
  }

  /** The body of a call that has to succeed. */
  async ok(method, path, body) {
    const reply = await this.api(method, path, body);
    const cause = reply.status === 500 ? this.logs.findLast(({ error }) => error)?.error : undefined;
    if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${reply.body.error}`, { cause });
    return reply.body;
  }

  addRepo(fullName = 'acme/app', files = { [WORKFLOW]: ONE_JOB }) {
    const [org, name] = fullName.split('/');
    this.host.push(fullName, files);
    return this.ok('POST', '/api/v1/repos', { org, name, host: 'memory' });
  }

  addSchedule(fields = {}, repo = 'acme/app') {
    return this.ok('POST', `/api/v1/schedules/${repo}`, {
      name: 'noon',
      entry: '0 12 * * *',
      workflow: WORKFLOW,
      ...fields,
    });
  }

  startRun(fields = {}, repo = 'acme/app') {
    return this.ok('POST', `/api/v1/runs/${repo}`, { workflow: WORKFLOW, ...fields });
  }

  run = (id, repo = 'acme/app') => this.ok('GET', `/api/v1/runs/${repo}/${id}`);
  /** Oldest first, as are `fires`. */
  runs = async (repo = 'acme/app') => (await this.ok('GET', `/api/v1/runs/${repo}?per_page=100`)).reverse();
  fires = async (name = 'noon', repo = 'acme/app') =>
    (await this.ok('GET', `/api/v1/schedules/${repo}/${name}/fires?per_page=100`)).reverse();

  runner = (options) => registerRunner(this, options);
  tick = () => this.functions.tick({});

  /** Delivers messages until none is visible. */
  async settle() {
    while (this.queues.nextTime() <= this.time) {
      for (const [name, { trigger }] of Object.entries(FUNCTIONS)) {
        if (trigger.kind === 'queue') await this.deliver(name, this.queues.receive(trigger.queue, trigger.batchSize));
      }
    }
  }

  async deliver(name, Records) {
    if (Records.length === 0) return;
    const failed = (await this.functions[name]({ Records })).batchItemFailures.map((each) => each.itemIdentifier);
    for (const { messageId } of Records) if (!failed.includes(messageId)) this.queues.remove(messageId);
  }

  /** Lets time pass, with each message delivered at its time and a tick 30 seconds into each minute. */
  async passTo(time, { tick = this.tick } = {}) {
    const end = typeof time === 'string' ? at(time) : time;
    await this.settle();
    while (this.time < end) {
      const nextTick = tick ? Math.floor((this.time + 30_000) / 60_000) * 60_000 + 30_000 : Infinity;
      this.time = Math.min(end, nextTick, this.queues.nextTime());
      // As on Lambda, a tick that fails is only counted.
      if (this.time === nextTick) await tick().catch(() => undefined);
      await this.settle();
    }
  }

  pass(milliseconds, options) {
    return this.passTo(this.time + milliseconds, options);
  }
}
