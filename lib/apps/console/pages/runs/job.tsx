import type { JSX } from 'preact';
import { asText } from '../../../../base/text.ts';
import type { JobJson, RunJson } from '../../../../server/api/shapes.ts';
import { path } from '../../api.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { Status } from '../../ui/status.tsx';
import { Log } from './log.tsx';
import { Elapsed } from './parts.tsx';

export function Job({ job, run, route }: { job: JobJson; run: RunJson; route: string }): JSX.Element {
  const matrix = Object.entries(job.matrix).map(([name, value]) => `${name}: ${asText(value)}`);
  return (
    <section aria-label="Job">
      <header class="row job-title">
        <h2>{job.name}</h2>
        <Status value={job.status} />
        <span class="muted">
          <Elapsed from={job.started_at} to={job.finished_at} />
          {job.runner && ` on ${job.runner}`}
        </span>
        {[...new Set([...job.runs_on, ...matrix])].map((text) => (
          <span key={text} class="tag">
            {text}
          </span>
        ))}
      </header>
      {job.reason && <Notice tone={job.status === 'failure' ? 'bad' : 'info'}>{sentence(job.reason)}</Notice>}
      {job.started_at > 0 ? (
        <Log
          key={job.started_at}
          job={job}
          route={route + path`/jobs/${job.id}/log`}
          file={`run-${run.number}-${job.id}.log`}
        />
      ) : (
        <p class="muted">
          {job.status === 'queued'
            ? 'The log appears here when a runner takes the job.'
            : 'The job never started, so it has no log.'}
        </p>
      )}
    </section>
  );
}
