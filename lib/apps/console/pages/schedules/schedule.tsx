import type { ComponentChildren, JSX } from 'preact';
import { useLocation, useRoute } from 'preact-iso';
import { useState } from 'preact/hooks';
import { SECOND } from '../../../../base/clock.ts';
import { asText } from '../../../../base/text.ts';
import { branchesOf, timesOf } from '../../../../formats/schedule-summary.ts';
import type { ForwardJson, RunJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useAction, useResource } from '../../hooks.ts';
import { Failure, Loaded, Notice, sentence } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { RepoPage, Section } from '../../ui/page.tsx';
import { formatSpan, formatTime, When } from '../../ui/time.tsx';
import { History } from '../history/history.tsx';
import { Badge } from './badge.tsx';
import { CATCH_UP, OVERLAP, TARGET } from './fields.tsx';
import { BranchBuilds } from './branch-builds.tsx';
import { Fires, HostLink } from './fires.tsx';
import { ScheduleForm } from './form.tsx';
import { repoLink, runLink, scheduleLink, scheduleRoute } from './links.ts';
import { declaringFile, NextRun } from './list.tsx';
import { PauseButton } from './pause.tsx';

export function SchedulePage(): JSX.Element {
  const { org = '', repo = '', name = '' } = useRoute().params;
  const { query, route } = useLocation();
  const resource = useResource<ScheduleJson>(path`/schedules/${org}/${repo}/${name}`, 10_000);
  const saved = (schedule: ScheduleJson): void => {
    route(scheduleLink(schedule), true);
    resource.reload();
  };
  const show = (schedule: ScheduleJson): JSX.Element =>
    query.edit && schedule.repo.role === 'admin' && schedule.source !== 'file' ? (
      <Section title={`Edit ${schedule.name}`}>
        <ScheduleForm repo={schedule.repo} schedule={schedule} back={scheduleLink(schedule)} onSaved={saved} />
      </Section>
    ) : (
      <>
        <Summary schedule={schedule} onChange={resource.reload} />
        <History title="History" route={`${scheduleRoute(schedule)}/history`} initialDays={30} refresh={300_000} />
        <Fires schedule={schedule} />
        <Badge schedule={schedule} onChange={resource.reload} />
      </>
    );
  return (
    <RepoPage tab="schedules" title={name}>
      {() => <Loaded resource={resource}>{show}</Loaded>}
    </RepoPage>
  );
}

function Summary({ schedule, onChange }: { schedule: ScheduleJson; onChange: () => void }): JSX.Element {
  const { repo, name, active, source, failures, error, pause_note: note } = schedule;
  const { route } = useLocation();
  const url = scheduleRoute(schedule);
  const [forward, setForward] = useState<ForwardJson>();
  const action = useAction((act: () => Promise<unknown>) => act());
  const resume = (): Promise<void> => api(url, { method: 'PATCH', body: { active: true } }).then(onChange);
  const runNow = async (): Promise<void> => {
    const result = await api<RunJson | ForwardJson>(`${url}/run`, { method: 'POST', body: {} });
    if ('id' in result) route(runLink(repo, result.id));
    else setForward(result);
  };
  const remove = (): Promise<void> =>
    api(url, { method: 'DELETE' }).then(() => route(repoLink(repo, 'schedules'), true));
  const actions = (
    <>
      <button class="primary" onClick={() => action.run(runNow)} aria-busy={action.busy}>
        Run now
      </button>
      {active ? (
        <PauseButton schedule={schedule} onDone={onChange} />
      ) : (
        <button onClick={() => action.run(resume)}>Resume</button>
      )}
      {source !== 'file' && (
        <a class="button" href={`${scheduleLink(schedule)}?edit=1`}>
          Edit
        </a>
      )}
      {source === 'api' && (
        <Confirm verb="Remove" subject={name} onConfirm={remove}>
          It stops firing, and its list of fires goes with it. Its runs stay. To stop it for a while, pause it instead.
        </Confirm>
      )}
    </>
  );
  return (
    <Section title={name} actions={repo.role === 'admin' && actions}>
      <Failure error={action.error} />
      {forward?.builds && <BranchBuilds repo={repo} started={forward} />}
      {forward && !forward.builds && (
        <Notice tone={forward.outcome === 'forwarded' ? 'good' : 'warn'}>
          {sentence(forward.reason) || 'Sent to the git host.'} <HostLink link={forward.link} />
        </Notice>
      )}
      {!active && (
        <Notice tone="info">
          This schedule is paused{schedule.paused_until > 0 && ` until ${formatTime(schedule.paused_until)}`}.{' '}
          {sentence(note)}
        </Notice>
      )}
      {failures > 1 && <Notice tone="bad">It has failed {failures} times in a row.</Notice>}
      {error && <Notice tone="warn">The last time started no run: {error}</Notice>}
      {schedule.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          <span class="lines">{warning}</span>
        </Notice>
      ))}
      <div class="card stack">
        <p>
          {timesOf(schedule).map((time) => (
            <code key={time} class="entry">
              {time}
            </code>
          ))}{' '}
          {schedule.description}
        </p>
        <dl class="facts schedule-facts">
          {Object.entries(scheduleFacts(schedule)).map(
            ([term, value]) =>
              value && (
                <div key={term}>
                  <dt>{term}</dt>
                  <dd>{value}</dd>
                </div>
              ),
          )}
        </dl>
      </div>
    </Section>
  );
}

function scheduleFacts(schedule: ScheduleJson): Record<string, ComponentChildren> {
  const { jitter, starts_at: starts, ends_at: ends, pause_after_failures: limit } = schedule;
  const { retries, retry_delay: delay, expect_success_within: within, alerts } = schedule;
  const file = declaringFile(schedule);
  const authored = (at: number, by: string): JSX.Element => (
    <>
      <When at={at} /> by {by}
    </>
  );
  return {
    'Next run': <NextRun schedule={schedule} />,
    [schedule.branches.length > 0 ? 'Branches' : 'Branch']: branchesOf(schedule),
    'Declared in': file && <code>{file}</code>,
    Workflow: schedule.source !== 'workflow' && schedule.workflow && <code>{schedule.workflow}</code>,
    'Runs on': TARGET[schedule.target],
    'If the last run is unfinished': OVERLAP[schedule.overlap],
    'If times were missed': CATCH_UP[schedule.catch_up],
    'If there is no new commit': schedule.skip_unchanged && 'Skip',
    Jitter: jitter > 0 && `${formatSpan(schedule.jitter_offset * SECOND)} of up to ${formatSpan(jitter * SECOND)}`,
    'Pause after failures': limit > 0 && `${limit} in a row`,
    Retries: retries > 0 && `${retries}${delay > 0 ? `, each after ${formatSpan(delay * SECOND)}` : ''}`,
    'Expect success within': within > 0 && formatSpan(within * SECOND),
    'Alerts go to': alerts && (alerts.join(', ') || 'Nobody'),
    Except: schedule.except.length > 0 && <Exceptions items={schedule.except} />,
    'Paused until': schedule.paused_until > 0 && formatTime(schedule.paused_until),
    'First day': schedule.first_day,
    'Last day': schedule.last_day,
    Starts: starts > 0 && formatTime(starts),
    Ends: ends > 0 && formatTime(ends),
    Inputs: Object.entries(schedule.inputs)
      .map(([name, value]) => `${name}: ${asText(value)}`)
      .join(', '),
    Created: authored(schedule.created_at, schedule.created_by),
    Updated: authored(schedule.updated_at, schedule.updated_by),
  };
}

const MAX_EXCEPTIONS_SHOWN = 5;

function Exceptions({ items }: { items: string[] }): JSX.Element {
  if (items.length <= MAX_EXCEPTIONS_SHOWN) return <>{items.join(', ')}</>;
  return (
    <details>
      <summary>{items.length} dates, ranges and calendars</summary>
      {items.join(', ')}
    </details>
  );
}
