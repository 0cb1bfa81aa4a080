/** What a run's jobs have to tell its reader: their annotations and their summaries. */
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { MINUTE, SECOND } from '../../../../../base/clock.ts';
import { range } from '../../../../../base/collections.ts';
import { formatPosition } from '../../../../../formats/protocol/annotations.ts';
import type { RunJson } from '../../../../../server/api/shapes.ts';
import type { AnnotationJson, StepSummaryJson } from '../../../../../server/api/shapes/summaries.ts';
import { query } from '../../../api.ts';
import { useResource } from '../../../hooks.ts';
import { Loaded } from '../../../ui/feedback.tsx';
import { Section } from '../../../ui/page.tsx';
import { hasEnded } from '../parts.tsx';
import './summaries.css';
import { Summary } from './summary.tsx';

const TONES = { error: 'bad', warning: 'warn', notice: 'info' };

export function Notes({ run, route }: { run: RunJson; route: string }): JSX.Element {
  const [attempt, setAttempt] = useState('');
  const list = { run, attempt };
  return (
    <>
      {run.attempt > 1 && (
        <label class="row notes-attempt">
          Annotations and summaries of
          <select value={attempt} onChange={(event) => setAttempt(event.currentTarget.value)}>
            <option value="">the jobs above</option>
            {range(run.attempt).map((index) => (
              <option key={index} value={index + 1}>
                attempt {index + 1}
              </option>
            ))}
          </select>
        </label>
      )}
      <GrowingList key={`annotations/${attempt}`} {...list} title="Annotations" route={`${route}/annotations`}>
        {(annotations: AnnotationJson[]) => <Annotations annotations={annotations} />}
      </GrowingList>
      <GrowingList key={`summaries/${attempt}`} {...list} title="Summaries" route={`${route}/summaries`}>
        {(summaries: StepSummaryJson[]) => <Summaries summaries={summaries} />}
      </GrowingList>
    </>
  );
}

interface ListProps<T> {
  run: RunJson;
  attempt: string;
  title: string;
  route: string;
  /** Where the page before this one ended. */
  before?: string;
  children: (items: T[]) => ComponentChildren;
}

/** Shows one page of a list, and the next page under it once the reader asks. An empty list shows nothing. */
function GrowingList<T>(props: ListProps<T>): JSX.Element | null {
  const { run, attempt, title, route, before, children } = props;
  const [wantsMore, setWantsMore] = useState(false);
  // The jobs of a cancelled run may still be cleaning up, so an ended run's list is read again too.
  const refresh = hasEnded(run) ? 5 * MINUTE : 15 * SECOND;
  const resource = useResource<T[]>(route + query({ attempt, before, per_page: 20 }), refresh);
  const { data, error, next, reload } = resource;
  useChange(run.jobs?.filter(hasEnded).length, reload);
  if (before === undefined && !data?.length && !error) return null;
  const page = (
    <>
      <Loaded resource={resource}>{children}</Loaded>
      {next !== undefined && wantsMore && <GrowingList {...props} before={next} />}
      {next !== undefined && !wantsMore && (
        <div class="actions">
          <button onClick={() => setWantsMore(true)}>More {title.toLowerCase()}</button>
        </div>
      )}
    </>
  );
  return before === undefined ? <Section title={title}>{page}</Section> : page;
}

/** Calls `onChange` whenever `value` differs from the one of the last render. */
function useChange(value: unknown, onChange: () => void): void {
  const last = useRef(value);
  useEffect(() => {
    if (last.current !== value) onChange();
    last.current = value;
  }, [value, onChange]);
}

function Annotations({ annotations }: { annotations: AnnotationJson[] }): JSX.Element {
  return (
    <ul class="annotations card">
      {annotations.map(({ job, job_name, log_index, level, title, message, file, line, end_line, column }) => (
        <li key={`${job}/${log_index}`}>
          <div class="row">
            <span class={`tag ${TONES[level]}`}>{level}</span>
            <JobLink job={job} name={job_name} />
            {file && <code>{formatPosition(file, line, end_line, column)}</code>}
            {title && <strong>{title}</strong>}
          </div>
          {message && <p class="lines">{message}</p>}
        </li>
      ))}
    </ul>
  );
}

function Summaries({ summaries }: { summaries: StepSummaryJson[] }): JSX.Element {
  const byJob = Map.groupBy(summaries, ({ job }) => job);
  return (
    <>
      {Array.from(byJob, ([job, steps]) => (
        <article key={job} class="card job-summary">
          <header class="muted">
            Written by the job <JobLink job={job} name={steps[0]?.job_name ?? job} />
          </header>
          {steps.map(({ number, markdown, job_name }) => (
            <Summary key={number} markdown={markdown} label={`Summary of ${job_name}`} />
          ))}
        </article>
      ))}
    </>
  );
}

function JobLink({ job, name }: { job: string; name: string }): JSX.Element {
  return <a href={location.pathname + query({ job })}>{name}</a>;
}
