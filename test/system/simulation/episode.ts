import { createHash } from 'node:crypto';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { fireKey } from '../../../lib/platform/keys.ts';
import { registerRunner } from '../../support/test-runner.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { CATCH_UP_WINDOW, caughtUp } from './catch-up.ts';
import { ADMIN_TOKEN, Cloud } from './cloud.ts';
import { Dice } from './dice.ts';
import { CLOCK_CHANGES, entryMaker } from './entries.ts';
import { slotsOf } from './history.ts';
import { Lambda } from './lambda.ts';
import { check } from './model.ts';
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
    const repos = [];
    for (const index of range(repoCount)) repos.push(await addRepo(scene, index, minutes));
    const tasks = [];
    for (const index of range(3)) {
      const runner = await registerRunner({ url: URL, fetch: lambda.fetch, ok: scene.api }, { name: `box-${index}` });
      void work(runner, scene, tasks);
    }
    const schedules = repos.flatMap((repo) => range(5).map((index) => planSchedule(dice, repo, index)));
    await Promise.all([isCalm || weather.rage(end), ...schedules.map((schedule) => own(schedule, scene, end))]);
    await timeline.sleep(DRAIN);

    for (const repo of repos) {
      repo.runs = await readAll(lambda, `/api/v1/runs/${repo.name}`);
      repo.forwarded = forge.builds.filter((build) => build.repo === repo.name);
    }
    for (const schedule of schedules) {
      const path = `/api/v1/schedules/${schedule.repo.name}/${schedule.shown.name}`;
      [schedule.shown, schedule.fires] = [await scene.api('GET', path), await readAll(lambda, `${path}/fires`)];
      schedule.shownAt = (slot) => cloud.table.writesOf(fireKey(schedule.shown.id, slot));
    }
    return { repos, schedules, tasks, deaths: lambda.deaths, isCalm };
  }

  const seen = await timeline.runUntil(story());
  const fires = seen.schedules.flatMap(({ fires }) => fires);
  const outcomes = {};
  for (const { outcome, count } of fires) outcomes[outcome] = (outcomes[outcome] ?? 0) + count;
  return {
    violations: [...cloud.refusals, ...check(seen)],
    counts: {
      slots: seen.schedules.reduce((total, schedule) => total + slotsOf(schedule).must.length, 0),
      runs: seen.repos.flatMap(({ runs }) => runs).length,
      forwards: seen.repos.flatMap(({ forwarded }) => forwarded).length,
      caughtUp: seen.schedules.flatMap(caughtUp).length,
      recorded: lambda.recorded,
      tasks: seen.tasks.length,
      changes: seen.schedules.flatMap(({ history }) => history.slice(1)).length,
      calls: cloud.calls,
    },
    outcomes,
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

async function readAll(lambda, path) {
  const items = [];
  for (let next = `${path}?per_page=100`; next;) {
    const reply = await call(lambda, 'GET', next);
    items.push(...(await reply.json()));
    next = /<[^>]*(\/api\/v1[^>]*)>; rel="next"/.exec(reply.headers.get('link'))?.[1];
  }
  return items;
}

/** Puts the mock of GitHub behind `fetch`. Returns a function that pushes to it. */
async function connectHost({ timeline, dice, weather, lambda, forge, api }) {
  globalThis.fetch = async (input, init) => {
    await timeline.sleep(dice.between(20, 300));
    if (weather.strikes('host rate-limited')) {
      return Response.json({ message: 'Secondary rate limit' }, { status: 429, headers: { 'retry-after': '20' } });
    }
    const isDown = weather.strikes('host down');
    if (isDown && dice.chance(0.8)) return new Response('Bad Gateway', { status: 502 });
    const reply = await github.answer(forge, new Request(input, init), init.body && JSON.parse(init.body));
    // The mock numbers a build by its place in the list.
    forge.builds.forEach((build, index) => Object.assign(build, { id: index + 1, time: build.time ?? timeline.now() }));
    if (isDown) throw new TypeError('fetch failed', { cause: { code: 'ECONNRESET' } });
    return reply;
  };
  const { webhook_secret: secret } = await api('POST', '/api/v1/hosts', { name: 'forge', ...github.config(forge) });
  return async (repo, files) => {
    const delivery = github.deliver(forge, forge.push(repo.onHost, files), secret);
    const deliver = () => lambda.fetch(`${URL}/webhooks/forge`, { method: 'POST', ...delivery }).catch(() => undefined);
    if (weather.strikes('webhook repeated')) void timeline.sleep(dice.between(0, 90 * SECOND)).then(deliver);
    if (!weather.strikes('webhook lost')) await deliver();
  };
}

async function addRepo({ dice, forge, api }, index, minutes) {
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
  await api('POST', '/api/v1/repos', { org: 'acme', name: `app${index}`, host: 'forge', ...limits });
  return { name, limits, onHost };
}

/** In each repo one is declared in a file, one forwards to the host, and the others have controls. */
function planSchedule(dice, repo, index) {
  const kind = dice.pick(['single', 'single', 'single', 'graph', 'grouped']);
  const overlap = dice.pick(['allow', 'skip', 'queue', 'replace']);
  const timing = { catch_up: dice.pick(['none', 'none', 'latest', 'all']), jitter: dice.pick([0, 0, 45, 400]) };
  const controls = [{}, { ...timing, target: 'host' }][index] ?? { ...timing, overlap };
  const history = [{ active: false, tried: -Infinity, held: -Infinity }];
  return { repo, name: `schedule-${index}`, kind, controls, file: index === 0 && 'declared', history };
}
