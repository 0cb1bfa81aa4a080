import type { JSX } from 'preact';
import { useRoute } from 'preact-iso';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { JobJson, RepoJson, RunJson } from '../../../../server/api/shapes.ts';
import { api, path, query } from '../../api.ts';
import { useAction, useQuery, useResource } from '../../hooks.ts';
import { Failure, Loaded, Notice } from '../../ui/feedback.tsx';
import { RepoPage } from '../../ui/page.tsx';
import { RetryTags, whyNotRetried } from '../../ui/retry.tsx';
import { Status } from '../../ui/status.tsx';
import { formatSpan, formatTime, When } from '../../ui/time.tsx';
import { Artifacts } from './artifacts.tsx';
import { Graph } from './graph.tsx';
import { Job } from './job.tsx';
import { Elapsed, hasEnded, shortRef } from './parts.tsx';
import './runs.css';
import { Notes } from './summaries/notes.tsx';

export function RunPage(): JSX.Element {
  const { id = '' } = useRoute().params;
  return (
    <RepoPage tab="runs" title={`Run ${id}`}>
      {(repo) => <LiveRun key={`${repo.id}/${id}`} repo={repo} id={id} />}
    </RepoPage>
  );
}

function LiveRun({ repo, id }: { repo: RepoJson; id: string }): JSX.Element {
  const route = path`/runs/${repo.org}/${repo.name}/${id}`;
  const [ended, setEnded] = useState(false);
  // An ended run is still watched, because someone else may run it again.
  const resource = useResource<RunJson>(route, ended ? 20_000 : 2000);
  useEffect(
    () => setEnded(resource.data !== undefined && hasEnded(resource.data) && !resource.data.retry_at),
    [resource.data],
  );
  return (
    <Loaded resource={resource}>{(run) => <Run repo={repo} run={run} route={route} reload={resource.reload} />}</Loaded>
  );
}

function Run({
  repo,
  run,
  route,
  reload,
}: {
  repo: RepoJson;
  run: RunJson;
  route: string;
  reload: () => void;
}): JSX.Element {
  const { jobs = [] } = run;
  const [job, select] = useSelectedJob(jobs);
  const act = useAction((verb: string, body?: object) =>
    api(`${route}/${verb}`, { method: 'POST', body }).finally(reload),
  );
  const button = (label: string, verb: string, body?: object): JSX.Element => (
    <button
      key={label}
      class={verb === 'cancel' ? 'danger' : undefined}
      disabled={act.busy}
      onClick={() => act.run(verb, body)}
    >
      {label}
    </button>
  );
  const hasFailed = run.status === 'failure' || run.status === 'cancelled';
  return (
    <>
      <section>
        <header class="heading">
          <div class="row run-title">
            <h2>
              {run.title} <span class="muted">#{run.number}</span>
            </h2>
            <span role="status">
              <Status value={run.status} />
            </span>
            <RetryTags of={run} />
          </div>
          {repo.role === 'admin' && (
            <div class="actions">
              {!hasEnded(run) && button('Cancel run', 'cancel')}
              {run.retry_at > 0 && button('Cancel retry', 'cancel')}
              {hasFailed && jobs.length > 0 && button('Rerun failed jobs', 'rerun', { failed_only: true })}
              {hasEnded(run) && jobs.length > 0 && button('Rerun all jobs', 'rerun')}
            </div>
          )}
        </header>
        <Failure error={act.error} />
        {run.warnings.length > 0 && (
          <Notice tone="warn">
            <span class="lines">{run.warnings.join('\n')}</span>
          </Notice>
        )}
        {run.retry_dropped && <Notice tone="warn">{whyNotRetried(run)}</Notice>}
        {run.error && (
          <Notice tone="bad">
            <span class="lines">{run.error}</span>
          </Notice>
        )}
        <Facts run={run} home={path`/${repo.org}/${repo.name}`} />
        {job && <Graph jobs={jobs} selected={job.id} onSelect={select} />}
      </section>
      {job && <Job key={`${run.attempt}/${job.id}`} job={job} run={run} route={route} />}
      <Notes key={run.attempt} run={run} route={route} />
      <Artifacts key={`${run.attempt}/${hasEnded(run)}`} route={route} live={!hasEnded(run)} />
    </>
  );
}

/**
 * Returns the job that the URL names. Otherwise it picks a failed or running job, and stays on that job when it ends.
 */
function useSelectedJob(jobs: JobJson[]): [JobJson | undefined, (id: string) => void] {
  const [current, change] = useQuery();
  const last = useRef<string | undefined>(undefined);
  const job =
    jobs.find(({ id }) => id === current.job) ??
    jobs.find(({ status }) => status === 'failure') ??
    jobs.find(({ status }) => status === 'running') ??
    jobs.find(({ id }) => id === last.current) ??
    jobs[0];
  last.current = job?.id;
  return [job, (id) => change({ job: id })];
}

function Facts({ run, home }: { run: RunJson; home: string }): JSX.Element {
  const facts = {
    Workflow: (
      <a href={`${home}/runs${query({ workflow: run.workflow })}`} title={run.workflow}>
        {run.workflow.split('/').at(-1)}
      </a>
    ),
    Commit: (
      <>
        {shortRef(run.ref)}{' '}
        <code class="muted" title={run.commit}>
          {run.commit.slice(0, 7)}
        </code>
      </>
    ),
    Cause: !run.schedule && [run.event, run.actor].filter(Boolean).join(' by '),
    Schedule: run.schedule && <a href={home + path`/schedules/${run.schedule}`}>{run.schedule}</a>,
    'Scheduled for': run.scheduled_for && formatTime(run.scheduled_for),
    Lateness: run.late_ms !== undefined && formatSpan(run.late_ms),
    Created: <When at={run.created_at} />,
    Duration: <Elapsed from={run.created_at} to={run.finished_at} />,
  };
  return (
    <dl class="facts card run-facts">
      {Object.entries(facts)
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
