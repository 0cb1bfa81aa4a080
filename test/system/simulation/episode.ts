import { createHash } from 'node:crypto';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { alertKey, fireKey } from '../../../lib/platform/keys.ts';
import { registerRunner } from '../../support/test-runner.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { EXPECT_WITHIN } from './alerts.ts';
import { moveRelease, PATTERNS } from './branches.ts';
import { CATCH_UP_WINDOW, caughtUp } from './catch-up.ts';
import { ADMIN_TOKEN, Cloud } from './cloud.ts';
import { Dice } from './dice.ts';
import { CLOCK_CHANGES, entryMaker } from './entries.ts';
import { slotsOf } from './history.ts';
import { connectHost } from './host.ts';
import { Lambda } from './lambda.ts';
import { check } from './model.ts';
import { connectReceiver } from './receiver.ts';
import { work } from './runners.ts';
import { Timeline } from './timeline.ts';
import { own } from './users.ts';
import { Weather } from './weather.ts';
import { fileOf, pathOf, WORKFLOWS } from './workflows.ts';

/** Never dialled: `fetch` is replaced. */
const URL = 'http://127.0.0.1';
const SETTINGS = {
  BELFRY_MIN_INTERVAL: '1m',
  BELFRY_RECONCILE_INTERVAL: '5m',
  BELFRY_CATCH_UP_WINDOW: `${CATCH_UP_WINDOW / MINUTE}m`,
};
/** Once the faults have stopped, everything must come to its end within this. */
const DRAIN = 40 * MINUTE;
/** Except for a forwarded build whose polls have all met faults. Its next can be an hour away, and a retry may follow. */
const LONGER_DRAIN = 45 * MINUTE;

/** One seed's story, from an empty installation to the model's verdict. It takes over the process: see `run.ts`. */
export async function episode({ seed, minutes, repos: repoCount, isCalm, trace }) {
  const dice = new Dice(seed);
  const { zone, time: change } = CLOCK_CHANGES[seed % CLOCK_CHANGES.length];
  const start = change - Math.ceil(minutes * 0.4) * MINUTE;
  const end = start + minutes * MINUTE;
  const timeline = new Timeline(start);
  const note = trace ? (...parts) => console.log(new Date(timeline.now()).toISOString(), ...parts) : undefined;
  const weather = new Weather(timeline, dice);
  const cloud = new Cloud(timeline, dice, weather, note);
  await cloud.start();
  timeline.install(new Dice(`${seed} tokens`));
  const lambda = new Lambda(cloud, { ...cloud.emulators.env, ...SETTINGS }, note);
  const forge = Object.assign(new Forge(github, timeline), { url: URL });
  const newEntry = entryMaker(dice, zone, start - 120 * MINUTE, end + 120 * MINUTE);
  const scene = { timeline, dice, weather, lambda, forge, zone, newEntry };
  scene.api = async (...request) => (await call(lambda, ...request)).json();

  async function story() {
    lambda.start();
    scene.push = await connectHost(scene);
    const readReceived = await connectReceiver(scene);
    const repos = [];
    for (const index of range(repoCount)) repos.push(await addRepo(scene, index, minutes));
    const tasks = [];
    for (const index of range(3)) {
      const runner = await registerRunner({ url: URL, fetch: lambda.fetch, ok: scene.api }, { name: `box-${index}` });
      void work(runner, scene, tasks);
    }
    const schedules = repos.flatMap((repo, place) => planSchedules(dice, repo, place));
    await Promise.all([isCalm || weather.rage(end), ...schedules.map((schedule) => own(schedule, scene, end))]);
    await timeline.sleep(DRAIN);
    await readSchedules(scene, schedules);
    if (schedules.some(({ fires }) => fires.some(awaitsPoll))) {
      await timeline.sleep(LONGER_DRAIN);
      await readSchedules(scene, schedules);
    }

    for (const repo of repos) {
      repo.runs = await readAll(lambda, `/api/v1/runs/${repo.name}`);
      repo.forwarded = (forge.hostRuns ?? []).filter((run) => run.repo === repo.onHost);
      for (const run of repo.runs) {
        const { attempt, time } = lambda.endsHandled.get(run.id) ?? {};
        run.handledAt = attempt === run.attempt ? time : undefined;
        run.tasks = tasks.filter(({ runId }) => runId === run.id);
      }
    }
    const received = await readReceived();
    const alerts = [...new Map(received.map((alert) => [alert.id, alert])).values()]
      .map((alert) => ({ ...alert, raised: cloud.table.writesOf(alertKey(alert.id)).first }))
      .sort((one, other) => one.raised - other.raised);
    for (const schedule of schedules) {
      schedule.shownAt = (slot, branch) => cloud.table.writesOf(fireKey(schedule.shown.id, slot, branch || undefined));
      schedule.runs = schedule.repo.runs.filter((run) => run.schedule === schedule.shown.name);
      schedule.alerts = alerts.filter((alert) => alert.schedule_id === schedule.shown.id);
    }
    return { repos, schedules, tasks, received, deaths: lambda.deaths, isCalm };
  }

  const seen = await timeline.runUntil(story());
  const fires = seen.schedules.flatMap(({ fires }) => fires);
  const outcomes = {};
  for (const { outcome, count } of fires) outcomes[outcome] = (outcomes[outcome] ?? 0) + count;
  const alerts = {};
  for (const { kind } of seen.schedules.flatMap((schedule) => schedule.alerts)) alerts[kind] = (alerts[kind] ?? 0) + 1;
  const retried = (builds) => builds.filter(({ attempt }) => attempt > 1).length;
  return {
    violations: [...cloud.refusals, ...check(seen)],
    counts: {
      slots: seen.schedules.reduce((total, schedule) => total + slotsOf(schedule).must.length, 0),
      runs: seen.repos.flatMap(({ runs }) => runs).length,
      forwards: seen.repos.flatMap(({ forwarded }) => forwarded).length,
      retriedRuns: retried(seen.repos.flatMap(({ runs }) => runs)),
      retriedForwards: retried(seen.repos.flatMap(({ forwarded }) => forwarded)),
      branchFires: fires.filter(({ branch }) => branch).length,
      repeatedAlerts: seen.received.length - new Set(seen.received.map(({ id }) => id)).size,
      caughtUp: seen.schedules.flatMap(caughtUp).length,
      recorded: lambda.recorded,
      tasks: seen.tasks.length,
      changes: seen.schedules.flatMap(({ history }) => history.slice(1)).length,
      calls: cloud.calls,
    },
    outcomes,
    alerts,
    faults: weather.counts,
    digest: createHash('sha256')
      .update(JSON.stringify([fires, cloud.calls]))
      .digest('hex'),
  };
}

async function call(lambda, method, path, body) {
  const headers = { 'content-type': 'application/json', authorization: `Bearer ${ADMIN_TOKEN}` };
  const reply = await lambda.fetch(URL + path, { method, headers, body: body && JSON.stringify(body) });
  if (!reply.ok) throw new Error(`${method} ${path}: ${reply.status} ${await reply.text()}`);
  return reply;
}

async function readSchedules({ api, lambda }, schedules) {
  for (const schedule of schedules) {
    const path = `/api/v1/schedules/${schedule.repo.name}/${schedule.shown.name}`;
    [schedule.shown, schedule.fires] = [await api('GET', path), await readAll(lambda, `${path}/fires`)];
  }
}

function awaitsPoll({ outcome, reason, run_status: status, retry_at: retryAt }) {
  if (outcome === 'unknown') return !reason.includes('could not find the build');
  return outcome === 'forwarded' && (status === null || retryAt > 0);
}

async function readAll(lambda, path) {
  const items = [];
  for (let next = `${path}?per_page=100`; next;) {
    const reply = await call(lambda, 'GET', next);
    items.push(...(await reply.json()));
    next = /<[^>]*(\/api\/v1[^>]*)>; rel="next"/.exec(reply.headers.get('link'))?.[1];
  }
  return items;
}

async function addRepo(scene, index, minutes) {
  const { dice, forge, api } = scene;
  const name = `acme/app${index}`;
  const limits = {
    build_limit: dice.pick([1, 2, 4, 10]),
    monthly_limit: index % 3 === 1 ? Math.floor(minutes / 2) : 0,
  };
  const onHost = forge.create(name);
  forge.push(onHost, {
    ...Object.fromEntries(Object.keys(WORKFLOWS).map((kind) => [pathOf(kind), fileOf(kind)])),
    [pathOf('forwarded')]: fileOf('single'),
    [pathOf('pushed')]: fileOf('single', 'push'),
  });
  void moveRelease(onHost, scene);
  await api('POST', '/api/v1/repos', { org: 'acme', name: `app${index}`, host: 'forge', ...limits });
  return { name, limits, onHost };
}

/**
 * In each repo one is declared in a file, one forwards to the host, and the others have controls. `place` is the repo's
 * number: every other repo has its branches forwarded, and the rest have them built on runners.
 */
function planSchedules(dice, repo, place) {
  const retrying = () => ({ retries: dice.pick([1, 2]), retry_delay: dice.pick([0, 20, 150]) });
  const [onHost, onRunners] = place % 2 ? [{ branches: PATTERNS }, {}] : [{}, { branches: PATTERNS }];
  const features = [
    undefined,
    { target: 'host', ...retrying(), ...onHost },
    { expect_success_within: EXPECT_WITHIN / 1000 },
    retrying(),
    { ...onRunners, ...(dice.chance(0.5) && retrying()) },
  ];
  return features.map((feature, index) => {
    const kind = dice.pick(['single', 'single', 'single', 'graph', 'grouped']);
    const overlap = feature?.target ? {} : { overlap: dice.pick(['allow', 'skip', 'queue', 'replace']) };
    const timing = { catch_up: dice.pick(['none', 'none', 'latest', 'all']), jitter: dice.pick([0, 0, 45, 400]) };
    const controls = feature ? { ...timing, ...overlap, ...feature } : {};
    const history = [{ active: false, tried: -Infinity, held: -Infinity }];
    return { repo, name: `schedule-${index}`, kind, controls, file: !feature && 'declared', history };
  });
}
