import { readFixture } from './fixtures.ts';
import { startHosts } from './hosts.ts';
import { connectRunner, describeTask } from './runner.ts';
import { loadStorage } from './storage.ts';

const MINUTE = 60_000;

/** Gives a world the recorded time, settings and git hosts, and nothing that Belfry stored. */
export async function restoreSurroundings(world, format) {
  const installation = readFixture(format, 'installation.json');
  const hosts = await startHosts(world);
  for (const push of readFixture(format, 'pushes.jsonl')) hosts.push(push);
  world.time = installation.time;
  world.configure(installation.settings);
  return { ...installation, hosts, read: (name) => readFixture(format, name, hosts.placeholders) };
}

/** Puts a recorded installation under today's handlers. `damage` may change what is stored first. */
export async function restoreInstallation(world, format, damage = () => undefined) {
  const installation = await restoreSurroundings(world, format);
  const { read } = installation;
  const storage = {
    items: read('items.jsonl'),
    objects: read('objects.jsonl'),
    secrets: read('secrets.json'),
    messages: read('messages.jsonl'),
  };
  damage(storage);
  await loadStorage(world, storage);
  return installation;
}

/** Makes one recorded request. `as` names one of the installation's tokens. */
export async function ask(world, { tokens }, { method = 'GET', path, body, as = 'admin' }) {
  const reply = await world.api(method, path, body, tokens[as]);
  // The words of a refusal may improve.
  return { status: reply.status, body: reply.status < 400 ? reply.body : undefined };
}

/** The recorded runner ends its jobs and takes every other, for a quarter of an hour. Answers with what happened. */
export async function finishWork(world, { runner: credentials, runningTasks, hosts }) {
  const runner = connectRunner(world, credentials);
  const finish = async ({ id, logLines = 0 }) => {
    await runner.log(id, logLines, ['done'], true);
    await runner.report(id, 'SUCCESS');
    await world.settle();
  };
  await world.settle();
  for (const task of runningTasks) await finish(task);

  const tasks = [];
  for (const minutes of [0, 1, 1, 3, 10]) {
    await world.pass(minutes * MINUTE);
    for (let task = await runner.fetch(); task; task = await runner.fetch()) {
      tasks.push(describeTask(task));
      await finish(task);
    }
  }

  const runs = {};
  for (const { full_name: repo } of await world.ok('GET', '/api/v1/repos?per_page=100')) {
    for (const { id, workflow, event, status } of await world.runs(repo)) {
      runs[`${repo} ${id}`] = `${workflow} ${event} ${status}`;
    }
  }
  const schedules = {};
  for (const { repo, name, run_count, next_run } of await world.ok('GET', '/api/v1/schedules?per_page=100')) {
    const fires = await world.fires(name, repo.full_name);
    schedules[`${repo.full_name} ${name}`] = { run_count, next_run, fires: fires.map(({ outcome }) => outcome) };
  }
  return {
    tasks: tasks.sort((a, b) => a.name.localeCompare(b.name)),
    runs: Object.entries(runs).sort(),
    schedules: Object.entries(schedules).sort(),
    forwarded: hosts.gitea.builds.map(({ repo, workflow, branch, inputs }) => ({ repo, workflow, branch, inputs })),
    commitStatuses: Object.fromEntries(hosts.gitea.statuses.map(({ commit, state }) => [commit, state])),
    revokedTokens: hosts.github.requests.some((request) => request.startsWith('DELETE ')),
    deadLetters: (await world.ok('POST', '/api/v1/redrive', { dry_run: true })).letters.map(({ id }) => id).sort(),
  };
}
