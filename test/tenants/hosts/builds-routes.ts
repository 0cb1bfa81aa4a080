/**
 * The builds on the mock hosts' own CI. Each accepted forward adds a run to `forge.hostRuns`, which stays queued until a
 * test calls `endRun`. With `forge.namesNoRun`, Gitea is 1.25: its dispatch answers 204, and a run has no creation time.
 */
import * as giteaDialect from './gitea-dialect.ts';
import * as gitlabDialect from './gitlab-dialect.ts';

const BOT = { id: 900, login: 'belfry-bot', username: 'belfry-bot', type: 'Bot' };
export const PERSON = { id: 901, login: 'person', username: 'person', type: 'User' };

const notFound = () => Response.json({ message: '404 Not found' }, { status: 404 });
const time = (milliseconds) => new Date(milliseconds).toISOString().replace(/\.\d+Z$/, 'Z');
const isForgejo = (forge) => forge.dialect.config(forge).type === 'forgejo';
const runsOf = (forge, repo) => (forge.hostRuns ?? []).filter((run) => run.repo === repo).reverse();
const runOf = (forge, repo, id) => runsOf(forge, repo).find((run) => run.id === Number(id));
const linkOf = (forge, { repo, number }, route = 'actions/runs') => `${forge.url}/${repo.path}/${route}/${number}`;
const fileOf = ({ workflow }) => workflow.split('/').at(-1);

/** Adds a run for the newest of `forge.builds`, under the id that the host's dispatch gives it. */
export function addRun(forge, repo, actor = BOT) {
  const number = forge.builds.length;
  const { workflow, branch } = forge.builds.at(-1);
  const commit = repo.refs.get(`refs/heads/${branch}`) ?? repo.refs.get(branch);
  const id = isForgejo(forge) ? 9000 + number : number;
  const run = { id, number, repo, workflow, branch, commit, actor, createdAt: forge.clock.now() };
  (forge.hostRuns ??= []).push(run);
  return run;
}

/** Ends a run that has been running since it was created. Returns the event of its webhook. */
export function endRun(forge, run, status) {
  if (run.status) rerun(run);
  Object.assign(run, { status, finishedAt: forge.clock.now() });
  return { kind: 'build', repo: run.repo, run };
}

/** Wraps a dialect's own dispatch. That answers at once, so the mock's `answer` stays synchronous where it was. */
function recordRun({ forge, repo, next }) {
  const before = forge.builds.length;
  const record = (reply) => {
    if (forge.builds.length === before) return reply;
    addRun(forge, repo);
    return forge.namesNoRun ? new Response(null, { status: 204 }) : reply;
  };
  const reply = next();
  return reply instanceof Promise ? reply.then(record) : record(reply);
}

const ownAccount = ({ caller, next }) => (caller.isToken ? Response.json(BOT) : next());

const showRun =
  (describe) =>
  ({ forge, repo, next }, id) =>
    runOf(forge, repo, id) ? Response.json(describe(forge, runOf(forge, repo, id))) : next();

/** With `forge.cancelsSlowly`, the run goes on until the test ends it. */
const cancelRun =
  (status) =>
  ({ forge, repo }, id) => {
    const run = runOf(forge, repo, id);
    if (!run) return notFound();
    run.isCancelled = true;
    if (!run.status && !forge.cancelsSlowly) endRun(forge, run, 'cancelled');
    return Response.json({}, { status });
  };

/** Starts a run's next attempt, as a person can on the host. Returns the event of its webhook. */
export function rerun(run) {
  Object.assign(run, { status: undefined, finishedAt: undefined, attempt: (run.attempt ?? 1) + 1 });
  return { kind: 'build', repo: run.repo, run };
}

/** Counts the calls in `run.rerunCalls`. With `forge.rerunsSlowly`, the run looks unchanged until the test reruns it. */
const rerunFailed =
  (answerIfNotFailed) =>
  ({ forge, repo }, id) => {
    const run = runOf(forge, repo, id);
    if (!run || forge.namesNoRun) return notFound();
    run.rerunCalls = (run.rerunCalls ?? 0) + 1;
    if (run.status !== 'failure') return Response.json({ message: 'Not rerun' }, { status: answerIfNotFailed });
    if (!forge.rerunsSlowly) rerun(run);
    return Response.json({}, { status: 201 });
  };

/** Every run has a job that passes, and one that ends as the run does. */
const jobsOf = (run) => [
  { name: 'lint', conclusion: 'success', created_at: time(run.createdAt) },
  { name: 'unit', conclusion: run.status ?? null, created_at: time(run.createdAt) },
];
const listJobs = showRun((_, run) => ({ total_count: 2, jobs: jobsOf(run) }));

const commonRun = (forge, run) => ({
  id: run.id,
  event: 'workflow_dispatch',
  head_branch: run.branch,
  head_sha: run.commit,
  html_url: linkOf(forge, run),
  status: run.status ? 'completed' : 'queued',
  actor: { id: run.actor.id, login: run.actor.login },
});

const githubRun = (forge, run) => ({
  ...commonRun(forge, run),
  actor: { id: run.actor.id, login: run.actor.login, type: run.actor.type },
  path: run.workflow,
  conclusion: run.status ?? null,
  run_attempt: run.attempt ?? 1,
  created_at: time(run.createdAt),
  run_started_at: time(run.createdAt),
  updated_at: time(run.finishedAt ?? run.createdAt),
});

export const github = {
  routes: {
    'GET /user': ({ caller, next }) => (caller.isToken ? Response.json({ ...BOT, username: undefined }) : next()),
    'POST /repos/{repo}/actions/workflows/[^/]+/dispatches': recordRun,
    'GET /repos/{repo}/actions/runs/(\\d+)': showRun(githubRun),
    'GET /repos/{repo}/actions/runs/(\\d+)/jobs': listJobs,
    'POST /repos/{repo}/actions/runs/(\\d+)/cancel': cancelRun(202),
    'POST /repos/{repo}/actions/runs/(\\d+)/rerun-failed-jobs': rerunFailed(403),
    'GET /repos/{repo}/actions/workflows/([^/]+)/runs'({ forge, repo, query, next }, file) {
      if (query.get('event') !== 'workflow_dispatch') return next();
      const since = Date.parse(query.get('created').replace('>=', ''));
      const runs = runsOf(forge, repo)
        .filter((run) => fileOf(run) === file && run.createdAt >= since)
        .filter(({ branch }) => branch === (query.get('branch') ?? branch));
      const page = runs.slice(0, Number(query.get('per_page')));
      return Response.json({ total_count: runs.length, workflow_runs: page.map((run) => githubRun(forge, run)) });
    },
  },
  events: {
    build: (forge, { run }) => [
      'workflow_run',
      { action: run.status ? 'completed' : 'in_progress', workflow_run: githubRun(forge, run) },
    ],
  },
};

function giteaRun(forge, run) {
  const [started, stopped] = [time(run.status ? run.createdAt : 0), time(run.finishedAt ?? 0)];
  if (!isForgejo(forge)) {
    return {
      ...commonRun(forge, run),
      path: `${run.workflow}@refs/heads/${run.branch}`,
      conclusion: run.status,
      started_at: started,
      completed_at: stopped,
      ...(!forge.namesNoRun && { created_at: time(run.createdAt) }),
    };
  }
  return {
    id: run.id,
    repository: giteaDialect.repository(forge, run.repo),
    workflow_id: run.workflow,
    prettyref: run.branch,
    commit_sha: run.commit,
    html_url: linkOf(forge, run),
    status: run.status ?? 'waiting',
    trigger_user: run.actor,
    created: time(run.createdAt),
    started,
    stopped,
  };
}

export const gitea = {
  routes: {
    'GET /user': ownAccount,
    'POST /repos/{repo}/actions/workflows/[^/]+/dispatches': recordRun,
    'GET /repos/{repo}/actions/runs/(\\d+)': showRun(giteaRun),
    'POST /repos/{repo}/actions/runs/(\\d+)/rerun-failed-jobs': rerunFailed(400),
    'GET /version': ({ forge }) => Response.json({ version: forge.namesNoRun ? '1.25.5' : '1.26.0' }),
    'GET /repos/{repo}/actions/runs/(\\d+)/jobs': listJobs,
    'GET /repos/{repo}/actions/runs'({ forge, repo, query, next }) {
      if (query.get('event') !== 'workflow_dispatch') return next();
      const branch = isForgejo(forge) ? null : query.get('branch');
      const runs = runsOf(forge, repo).filter((run) => run.branch === (branch ?? run.branch));
      const page = runs.slice(0, Math.min(30, Number(query.get('limit'))));
      return Response.json({ total_count: runs.length, workflow_runs: page.map((run) => giteaRun(forge, run)) });
    },
  },
  events: {
    build(forge, { run, repo }) {
      if (isForgejo(forge)) return [`action_run_${run.status}`, { action: run.status, run: giteaRun(forge, run) }];
      return ['workflow_run', { workflow_run: giteaRun(forge, run), repository: giteaDialect.repository(forge, repo) }];
    },
  },
};

const listedPipeline = (forge, run) => ({
  id: run.id,
  source: 'api',
  sha: run.commit,
  status: { failure: 'failed', cancelled: 'canceled' }[run.status] ?? run.status ?? 'pending',
  web_url: linkOf(forge, run, '-/pipelines'),
  created_at: time(run.createdAt),
});

const pipeline = (forge, run) => ({
  ...listedPipeline(forge, run),
  finished_at: run.status ? time(run.finishedAt) : null,
  duration: run.status ? (run.finishedAt - run.createdAt) / 1000 : null,
});

export const gitlab = {
  routes: {
    'GET /user': ownAccount,
    'POST /projects/{repo}/pipeline': recordRun,
    'GET /projects/{repo}/pipelines/(\\d+)': showRun(pipeline),
    'GET /projects/{repo}/pipelines/(\\d+)/jobs': showRun((_, run) => [
      ...(run.status === 'failure' ? [{ name: 'unit', status: 'failed', allow_failure: false }] : []),
      { name: 'audit', status: 'failed', allow_failure: true },
    ]),
    'POST /projects/{repo}/pipelines/(\\d+)/cancel': cancelRun(200),
    'POST /projects/{repo}/pipelines/(\\d+)/retry': rerunFailed(201),
    'GET /projects/{repo}/pipelines'({ forge, repo, query, next }) {
      if (query.get('source') !== 'api') return next();
      const isAsked = ({ branch, actor }) =>
        branch === query.get('ref') && actor.username === (query.get('username') ?? actor.username);
      return Response.json(
        runsOf(forge, repo)
          .filter(isAsked)
          .map((run) => listedPipeline(forge, run)),
      );
    },
  },
  events: {
    build: (forge, { run, repo }) => [
      'Pipeline Hook',
      {
        object_kind: 'pipeline',
        object_attributes: pipeline(forge, run),
        project: gitlabDialect.projectOf(forge, repo),
      },
    ],
  },
};
