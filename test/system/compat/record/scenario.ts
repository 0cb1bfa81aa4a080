/** Half an hour in the life of an installation, which stops with work of every kind under way. */
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { at } from '../../../support/world.ts';
import { connectRunner, register } from '../support/runner.ts';
import { APP, FORWARDED, SITE, SITE_LATER, TOOL, TOOL_LATER, workflowPath } from './repos.ts';

const SETTINGS = { BELFRY_MIN_INTERVAL: '1m' };
const CLONE_TOKEN = 'clone-token-of-the-site';
const ARTIFACT = 'the files of an artifact';

/** Answers with what the installation's users and runners hold at the end. */
export async function playScenario(world, hosts) {
  world.configure(SETTINGS);
  renameMessages(world.queues);
  const scene = new Scene(world, hosts);
  await scene.setUp();
  await scene.makeHistory();
  await scene.leaveRunsUnfinished();
  await scene.leaveMessagesQueued();
  return { time: world.time, settings: SETTINGS, cloneToken: CLONE_TOKEN, artifact: ARTIFACT, ...scene.held };
}

/** A claim names the message that made it, so recorded ids must differ from those that a later world gives out. */
function renameMessages(queues) {
  const add = queues.add.bind(queues);
  queues.add = (...message) => {
    add(...message);
    queues.messages.at(-1).id += '-recorded';
  };
}

class Scene {
  held = { runningTasks: [], deliveries: [] };

  constructor(world, hosts) {
    this.world = world;
    this.hosts = hosts;
  }

  async setUp() {
    const { world, hosts, held } = this;
    const api = (method, path, body) => world.ok(method, `/api/v1/${path}`, body);
    for (const name of ['gitea', 'github']) {
      const config = hosts[name].dialect.config(hosts[name]);
      const host = await api('POST', 'hosts', { name, ...config, sign_in: name === 'gitea' });
      if (name === 'gitea') held.webhookSecret = host.webhook_secret;
    }
    for (const [host, name, files] of [
      ['memory', 'app', APP],
      ['gitea', 'site', SITE],
      ['github', 'tool', TOOL],
    ]) {
      hosts.push({ host, repo: `acme/${name}`, files });
      await api('POST', 'repos', { org: 'acme', name, host });
    }
    hosts.push({
      host: 'memory',
      repo: 'acme/app',
      files: { [workflowPath('build')]: APP[workflowPath('build')] },
      branch: 'release',
    });
    await api('PATCH', 'orgs/acme', { monthly_limit: 500 });
    await api('PATCH', 'repos/acme/app', { build_limit: 20, monthly_limit: 200, schedule_limit: 15 });
    await api('PUT', 'secrets/acme/app/DEPLOY_KEY', { value: 'a secret of the repo' });
    await api('PUT', 'secrets/acme/-/SHARED_KEY', { value: 'a secret of the org\nwith two lines' });
    await api('PUT', 'variables/acme/app/REGION', { value: 'north' });
    await api('PUT', 'variables/acme/-/TEAM', { value: 'Zoë’s' });

    const mint = (body) => api('POST', 'tokens', body);
    const revoked = await mint({ name: 'revoked', role: 'admin' });
    await api('DELETE', `tokens/${revoked.id}`);
    held.tokens = {
      admin: world.token,
      orgAdmin: (await mint({ name: 'org', role: 'admin', org: 'acme', expires_in: 'never' })).token,
      repoViewer: (await mint({ name: 'repo', org: 'acme', repo: 'app' })).token,
      revoked: revoked.token,
    };
    held.registrationToken = (await api('POST', 'runners/registrations', { org: 'acme' })).token;
    held.runner = await register(world, held.registrationToken, 'box', ['linux', 'vela']);
    this.runner = connectRunner(world, held.runner);

    const schedule = (name, entry, fields) => world.addSchedule({ name, entry, ...fields });
    await schedule('dead-letter', '2 12 * * *');
    await schedule('missed', '15 12 * * *');
    await schedule('overlapping', '30,31 12 * * *', { overlap: 'queue' });
    await schedule('pending', '32 12 * * *', { branch: 'release', inputs: { channel: 'beta' } });
    await schedule('in-a-herd', '32 12 * * *');
    await schedule('queued', '33 13 * * *', { timezone: 'Europe/Paris' });
    await schedule('controlled', 'H 3 1,15 * *', {
      timezone: 'Asia/Kolkata',
      catch_up: 'latest',
      jitter: '10m',
      skip_unchanged: true,
      pause_after_failures: 3,
      starts_at: '2027-01-10T00:00:00Z',
      ends_at: '2028-01-01T00:00:00Z',
    });
    await schedule('paused', '@weekly', { active: false, pause_note: 'Until the freeze ends' });
    const forward = { name: 'forward', entry: '0,33 12 * * *', target: 'host', workflow: FORWARDED };
    await world.addSchedule({ ...forward, inputs: { channel: 'beta' } }, 'acme/site');
    const schedules = await api('GET', 'schedules/acme/app?per_page=100');
    const declared = schedules.find(({ timezone }) => timezone === 'Europe/Berlin');
    await api('PATCH', `schedules/acme/app/${declared.name}`, { overlap: 'skip' });
  }

  /** A finished run, a forwarded fire, a failed run of a push, a dead letter and a missed slot. */
  async makeHistory() {
    const { world } = this;
    await world.passTo('12:00:10');
    await this.finish(await this.take('nightly'));
    await this.pushToSite({ 'src/a': '1' });
    await world.settle();
    await this.finish(await this.take('ci'), 'FAILURE');

    world.host.down = true;
    await world.passTo('12:09:00');
    world.host.down = false;
    await world.passTo('12:29:00', { tick: false });
    await world.passTo('12:29:40');
  }

  async leaveRunsUnfinished() {
    const { world, runner, held } = this;
    const start = async (name, repo) => {
      await world.startRun({ workflow: name.includes('.') ? name : workflowPath(name) }, repo);
      await world.settle();
    };

    // These jobs end or ask for their code at the last moment, which leaves messages behind.
    await start('lint');
    this.lint = await this.take('lint');
    await start('build', 'acme/tool');
    this.tool = await this.take('build');
    await this.jobCall(this.tool, 'GET', 'checkout');
    await this.pushToSite({ 'src/a': '2' });
    await world.settle();
    this.site = await this.take('ci');

    await start('pipeline');
    const prepare = await this.take('prepare');
    await this.uploadArtifact(prepare);
    // Enough lines for some to move from the item to the bucket.
    const lines = Array.from({ length: 90 }, (_, index) => `line ${index} `.padEnd(95, '.'));
    await runner.log(prepare.id, 0, lines, false);
    await this.finish(prepare, 'SUCCESS', { logLines: lines.length, outputs: { shards: '[1,2,3]' } });
    held.runningTasks.push({ id: this.site.id, token: this.site.context.token });
    // Two jobs of the matrix and one of the called workflow. The matrix's third stays held.
    for (let count = 0; count < 3; count++) {
      const { id, context } = await this.take(expect.stringMatching(/^(test|pack)$/));
      await runner.log(id, 0, ['half way'], false);
      held.runningTasks.push({ id, logLines: 1, token: context.token });
    }

    await start('deploy');
    await start('deploy');
    await start('.vela.yml');
    await world.passTo('12:31:50');
  }

  async leaveMessagesQueued() {
    const { world, hosts, held } = this;
    const { queues } = world;
    world.time = at('12:32:00');
    const [pending, inHerd] = await this.receiveSlots('pending', 'in-a-herd');
    const trap = world.crashOnce(({ input }) => input.Item?.pk?.S.startsWith('run#'));
    await world.deliver('worker', [pending]);
    expect(trap.sprung).toBe(true);
    // A full batch makes the worker leave its records to the recorder.
    const filler = { ...inHerd, messageId: 'filler', body: JSON.stringify({ v: 1, kind: 'run', runId: 1 }) };
    await world.deliver('worker', [inHerd, ...Array(9).fill(filler)]);

    await this.runner.report(this.lint.id, 'SUCCESS');
    await world.deliver('worker', queues.receive('builds', 9));
    await this.runner.report(this.tool.id, 'SUCCESS');
    await this.jobCall(this.site, 'GET', 'checkout');
    await world.ok('PATCH', '/api/v1/repos/acme/site', { clone_token: CLONE_TOKEN });
    await world.ok('POST', '/api/v1/runs/acme/site/1/rerun', {});
    await this.pushToSite({ 'src/a': '3', ...SITE_LATER });

    // The tick and the worker send these only under a load or at a time that would make the fixtures large.
    hosts.push({ host: 'github', repo: 'acme/tool', files: TOOL_LATER });
    const { id: repoId } = await world.ok('GET', '/api/v1/repos/acme/tool');
    await world.context.queues.send('events', { kind: 'sync', repoId });
    await world.context.queues.send('shards', { kind: 'shard', shard: 1 });
    await world.context.queues.send('builds', { kind: 'deadline', pk: `repo#${repoId}`, sk: 'repo' });
    await world.context.queues.send('deadLetters', { kind: 'run', runId: 1 });

    hosts.gitea.addUser({
      login: 'dev',
      token: 'personal-token',
      roles: { [hosts.gitea.find('acme/site').id]: 'admin' },
    });
    held.tokens.exchanged = await this.exchange(held.tokens.orgAdmin);
    held.tokens.signedIn = await this.exchange('personal-token');
  }

  async receiveSlots(...names) {
    const records = this.world.queues.receive('builds', 100);
    const slots = [];
    for (const name of names) {
      const { id } = await this.world.ok('GET', `/api/v1/schedules/acme/app/${name}`);
      slots.push(records.find(({ body }) => JSON.parse(body).scheduleId === id));
    }
    return slots;
  }

  async take(job) {
    const task = await this.runner.fetch();
    expect(task.context.job).toEqual(job);
    // Without a report, the hand-out would count as lost and the job would wait again.
    await this.runner.report(task.id, 'UNSPECIFIED');
    return task;
  }

  async finish({ id }, result = 'SUCCESS', { logLines = 0, outputs } = {}) {
    await this.runner.log(id, logLines, ['the last line ✓'], true);
    await this.runner.report(id, result, outputs);
    await this.world.settle();
  }

  async pushToSite(files) {
    const { gitea } = this.hosts;
    const push = this.hosts.push({ host: 'gitea', repo: 'acme/site', files });
    const delivery = gitea.dialect.deliver(gitea, push, this.held.webhookSecret);
    this.held.deliveries.push(delivery);
    const reply = await this.world.fetch(`${this.world.url}/webhooks/gitea`, { method: 'POST', ...delivery });
    expect(reply.status).toBe(202);
  }

  async jobCall(task, method, path, body) {
    return (await this.world.api(method, `/api/actions/${path}`, body, task.context.token)).body;
  }

  async uploadArtifact(task) {
    const bytes = gzipSync(ARTIFACT);
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    const upload = { name: 'bundle', size: bytes.length, sha256, overwrite: false };
    const { number, upload_id, urls } = await this.jobCall(task, 'POST', 'artifacts/begin', upload);
    const part = await fetch(urls[0], { method: 'PUT', body: bytes });
    const etags = [part.headers.get('etag')];
    await this.jobCall(task, 'POST', 'artifacts/finish', { ...upload, number, upload_id, etags });
  }

  async exchange(token) {
    const reply = await this.world.fetch(`${this.world.url}/authenticate/token`, {
      method: 'POST',
      headers: { token },
    });
    return (await reply.json()).token;
  }
}
