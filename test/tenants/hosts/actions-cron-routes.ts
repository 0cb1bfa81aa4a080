/**
 * The record of a host's own cron. It is served only for a repo with `cronRuns`, a list of `{ workflow, time }`, oldest
 * first. `repo.workflowRecords` may hold fields of a workflow by its file's name, `repo.cronSchedules` holds GitLab's
 * pipeline schedules, and a commit's `time` is its date.
 */
import { toIso } from '../../../lib/base/clock.ts';

const LONG_AGO = '2020-01-01T00:00:00Z';

const withRecord =
  (handle) =>
  (request, ...captured) =>
    request.repo.cronRuns ? handle(request, ...captured) : request.next();

const newestFirst = (repo) => repo.cronRuns.map((run, index) => ({ id: index + 1, ...run })).reverse();

function pageOf(query, items, size) {
  const page = Number(query.get('page') ?? 1);
  return items.slice((page - 1) * size, page * size);
}

const shared = {
  'GET /repos/{repo}/actions/workflows/([^/]+)': withRecord(({ repo }, name) =>
    Response.json({ state: 'active', created_at: LONG_AGO, updated_at: LONG_AGO, ...repo.workflowRecords?.[name] }),
  ),

  'GET /repos/{repo}/commits': withRecord(({ forge, repo, query, url }) => {
    const found = [];
    for (let sha = repo.refs.get(`refs/heads/${query.get('sha')}`); sha; sha = repo.commits.get(sha).parent) {
      const { parent, time = 0 } = repo.commits.get(sha);
      if (time < Date.parse(query.get('since')) || !forge.diff(repo, parent, sha).includes(query.get('path'))) continue;
      found.push({ sha, commit: { committer: { date: toIso(time) } }, parents: parent ? [{ sha: parent }] : [] });
    }
    return forge.page(url, found, 100);
  }),
};

export const github = {
  routes: {
    ...shared,
    'GET /repos/{repo}/actions/workflows/([^/]+)/runs': withRecord(({ repo, query }, name) => {
      const [from, to = Infinity] = query.get('created').replace('>=', '').split('..').map(Date.parse);
      const runs = newestFirst(repo).filter(({ workflow, time }) => workflow === name && time >= from && time <= to);
      const page = pageOf(query, runs.slice(0, 1000), Number(query.get('per_page')));
      return Response.json({
        total_count: runs.length,
        workflow_runs: page.map(({ id, time }) => ({ id, event: 'schedule', created_at: toIso(time) })),
      });
    }),
  },
};

export const gitea = {
  routes: {
    ...shared,
    'GET /repos/{repo}/actions/runs': withRecord(({ forge, repo, query }) => {
      const isForgejo = forge.dialect.config(forge).type === 'forgejo';
      const present = ({ id, workflow, time }) =>
        isForgejo
          ? { id, workflow_id: workflow, created: toIso(time) }
          : { id, path: `${workflow}@refs/heads/main`, event: 'push' };
      const runs = newestFirst(repo);
      return Response.json({ total_count: runs.length, workflow_runs: pageOf(query, runs, 50).map(present) });
    }),
    'GET /repos/{repo}/actions/runs/(\\d+)/jobs': withRecord(({ repo }, id) =>
      Response.json({ total_count: 1, jobs: [{ created_at: toIso(repo.cronRuns[id - 1].time) }] }),
    ),
  },
};

export const gitlab = {
  routes: {
    'GET /projects/{repo}/pipeline_schedules': withRecord(({ forge, repo, url }) =>
      forge.page(url, repo.cronSchedules, 100),
    ),
    'GET /projects/{repo}/pipeline_schedules/(\\d+)/pipelines': withRecord(({ forge, repo, url }, schedule) => {
      const runs = newestFirst(repo).filter(({ workflow }) => workflow === Number(schedule));
      const pipelines = runs.reverse().map(({ id, time }) => ({ id, created_at: toIso(time) }));
      return forge.page(url, pipelines, 100);
    }),
  },
};
