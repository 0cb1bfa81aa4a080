import type { JSX } from 'preact';
import { fireIdentity } from '../../../../server/api/fire-identity.ts';
import type { FireJson, RepoJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { Empty, Loaded, sentence } from '../../ui/feedback.tsx';
import { Pager, Section } from '../../ui/page.tsx';
import { RetryTags, whyNotRetried } from '../../ui/retry.tsx';
import { Status } from '../../ui/status.tsx';
import { formatLateness, formatSpan, formatTime } from '../../ui/time.tsx';
import { Backfill } from './backfill.tsx';
import { fireResult } from './health.tsx';
import { repoLink, runLink, scheduleRoute } from './links.ts';

export function Fires({ schedule }: { schedule: ScheduleJson }): JSX.Element {
  const { repo, name, active, next_run: next } = schedule;
  const [{ before, branch }, setQuery] = useQuery();
  const resource = useResource<FireJson[]>(
    `${scheduleRoute(schedule)}/fires${query({ before, branch, per_page: 25 })}`,
    3000,
  );
  const actions = (
    <>
      {branch && <button onClick={() => setQuery({ branch: '' })}>Show all branches</button>}
      {(schedule.target === 'runners' || schedule.last_run_id > 0) && (
        <a class="button" href={repoLink(repo, 'runs') + query({ schedule: name })}>
          Its runs
        </a>
      )}
      {repo.role === 'admin' && <Backfill schedule={schedule} onDone={resource.reload} />}
    </>
  );
  return (
    <Section title={branch ? `Fires of ${branch}` : 'Fires'} actions={actions}>
      <Loaded resource={resource}>
        {(fires) =>
          fires.length === 0 ? (
            <Empty title="No fires yet">
              {active && next > 0
                ? `The next is due on ${formatTime(next)}.`
                : 'None is due while it is paused or has ended.'}
            </Empty>
          ) : (
            <table>
              <thead>
                <tr>
                  {['Scheduled for (your time)', 'Outcome', 'Late by', 'Reason', 'Run'].map((title) => (
                    <th key={title}>{title}</th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {fires.map((fire) => (
                  <Row key={fireIdentity(fire)} repo={repo} fire={fire} />
                ))}
              </tbody>
            </table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
    </Section>
  );
}

function Row({ repo, fire }: { repo: RepoJson; fire: FireJson }): JSX.Element {
  return (
    <tr>
      <td class="short">
        {formatTime(fire.scheduled_for)} {fire.backfill && <span class="tag">backfill</span>}
        {fire.branch && (
          <small>
            <a href={location.pathname + query({ branch: fire.branch })} title="Show only this branch">
              {fire.branch}
            </a>
          </small>
        )}
        {fire.count > 1 && (
          <small>
            {fire.count} times, until {formatTime(fire.until)}
          </small>
        )}
      </td>
      <td class="short">
        <Status value={fireResult(fire)} /> <RetryTags of={fire} />
      </td>
      <td class="short" data-label="Late by">
        {fire.late_ms !== null && formatLateness(fire.late_ms)}
      </td>
      <td class="wide">
        {fire.reason !== '' && sentence(fire.reason)} {whyNotRetried(fire)}
      </td>
      <td class="short">
        {fire.run_id !== null && <a href={runLink(repo, fire.run_id)}>View run</a>}
        <HostLink link={fire.link} />
        {fire.duration_ms !== null && <small>took {formatSpan(fire.duration_ms)}</small>}
      </td>
    </tr>
  );
}

/** The URL comes from the git host and is not trusted, so it is shown only if it is http or https. */
export function HostLink({ link }: { link: string }): JSX.Element | null {
  return /^https?:\/\//.test(link) ? (
    <a href={link} rel="noreferrer">
      View on the host
    </a>
  ) : null;
}
