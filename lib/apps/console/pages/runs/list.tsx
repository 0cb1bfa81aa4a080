import type { JSX } from 'preact';
import type { RepoJson, RunJson } from '../../../../server/api/shapes.ts';
import { path, query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { Empty, Loaded } from '../../ui/feedback.tsx';
import { Pager, RepoPage } from '../../ui/page.tsx';
import { RetryTags } from '../../ui/retry.tsx';
import { Status } from '../../ui/status.tsx';
import { When } from '../../ui/time.tsx';
import { Elapsed, shortRef } from './parts.tsx';
import './runs.css';

const FILTERS = ['schedule', 'workflow', 'event', 'status'] as const;
const STATUSES = ['queued', 'running', 'success', 'failure', 'cancelled', 'skipped'];
const EVENTS = ['schedule', 'push', 'pull_request', 'workflow_dispatch', 'repository_dispatch'];

export function RunsPage(): JSX.Element {
  return <RepoPage tab="runs">{(repo) => <Runs repo={repo} />}</RepoPage>;
}

function Runs({ repo }: { repo: RepoJson }): JSX.Element {
  const [current, change] = useQuery();
  const filters = Object.fromEntries(FILTERS.map((name) => [name, current[name]]));
  const home = path`/${repo.org}/${repo.name}`;
  const runs = useResource<RunJson[]>(`/runs${home}${query({ ...filters, before: current.before })}`, 5000);
  const schedules = useResource<{ name: string }[]>(`/schedules${home}?per_page=100`).data ?? [];
  const workflows = useResource<{ path: string }[]>(`/repos${home}/workflows`).data ?? [];
  const known = {
    schedule: schedules.map(({ name }) => name),
    workflow: workflows.map((each) => each.path),
    event: EVENTS,
    status: STATUSES,
  };
  const isFiltered = Object.values(filters).some(Boolean) || current.before;
  const empty = isFiltered ? (
    <Empty title={runs.next ? 'No match among these runs; there are older ones' : 'No runs match'}>
      <a href={`${home}/runs`}>Show all runs</a>
    </Empty>
  ) : (
    <Empty title="No runs yet">
      <p>
        A run appears here when a <a href={`${home}/schedules`}>schedule</a> fires, or when{' '}
        {repo.role === 'admin' ? 'you start' : 'an admin starts'} one by hand.
      </p>
    </Empty>
  );
  return (
    <section>
      <div class="heading">
        <div class="run-filters">
          {FILTERS.map((name) => {
            const values = new Set([...known[name], ...(runs.data ?? []).map((run) => run[name]), current[name]]);
            return (
              <select
                key={name}
                aria-label={`Filter by ${name}`}
                value={current[name] ?? ''}
                onChange={(event) => change({ [name]: event.currentTarget.value })}
              >
                <option value="">Any {name}</option>
                {[...values].filter(Boolean).map((value) => (
                  <option key={value}>{value}</option>
                ))}
              </select>
            );
          })}
        </div>
        {repo.role === 'admin' && (
          <a class="button primary" href={`${home}/start${query({ workflow: current.workflow })}`}>
            Start a run
          </a>
        )}
      </div>
      <Loaded resource={runs}>{(list) => (list.length > 0 ? <RunTable runs={list} home={home} /> : empty)}</Loaded>
      <Pager resource={runs} />
    </section>
  );
}

function RunTable({ runs, home }: { runs: RunJson[]; home: string }): JSX.Element {
  return (
    <table class="run-table">
      <thead>
        <tr>
          {['Run', 'Status', 'Cause', 'Commit', 'Created', 'Duration'].map((name) => (
            <th key={name}>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {runs.map((run) => (
          <tr key={run.id}>
            <td>
              <a href={`${home}/runs/${run.number}`}>
                <strong>{run.title}</strong> #{run.number}
              </a>
              <small title={run.error}>{run.error ? <span class="error">{run.error}</span> : run.workflow}</small>
            </td>
            <td class="wide">
              <Status value={run.status} /> <RetryTags of={run} />
            </td>
            <td data-label="Cause">
              {run.event}
              <small>{run.schedule ?? run.actor}</small>
            </td>
            <td data-label="Commit">
              {shortRef(run.ref)}
              <small class="mono">{run.commit.slice(0, 7)}</small>
            </td>
            <td data-label="Created">
              <When at={run.created_at} />
            </td>
            <td data-label="Duration">
              <Elapsed from={run.created_at} to={run.finished_at} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
