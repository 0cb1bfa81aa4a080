import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { branchesOf, timesOf } from '../../../../formats/schedule-summary.ts';
import type { ListedScheduleJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { api, query } from '../../api.ts';
import { useAction, useDebounced, useQuery, useResource } from '../../hooks.ts';
import { Empty, Loaded, sentence } from '../../ui/feedback.tsx';
import { Switch } from '../../ui/form.tsx';
import { Pager, Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { findTrouble, Strip, STRIP_LENGTH } from './health.tsx';
import { repoLink, scheduleLink, scheduleRoute } from './links.ts';

interface ListProps {
  route: string;
  /** Whether this is one repo's list, which shows who made each schedule instead of its repo. */
  ofRepo?: boolean;
  actions?: ComponentChildren;
  empty: ComponentChildren;
  onChange?: () => void;
}

export function ScheduleList({ route, ofRepo, actions, empty, onChange }: ListProps): JSX.Element {
  const [{ search = '', before }] = useQuery();
  const parameters = query({ search, before, recent: STRIP_LENGTH, per_page: 25 });
  const resource = useResource<ListedScheduleJson[]>(route + parameters, 15_000);
  const changed = (): void => {
    resource.reload();
    onChange?.();
  };
  const none = search || before ? <Empty title="No schedule matches">Try other words, or another page.</Empty> : empty;
  return (
    <Section title="Schedules" actions={[<Search key="search" />, actions]}>
      <Loaded resource={resource}>
        {(schedules) =>
          schedules.length === 0 ? (
            none
          ) : (
            <table class="schedules">
              <thead>
                <tr>
                  <th>Schedule</th>
                  <th>Entry</th>
                  {ofRepo && <th>Created</th>}
                  {ofRepo && <th>Updated</th>}
                  <th>Next run</th>
                  <th>Recent</th>
                  <th>Active</th>
                </tr>
              </thead>
              <tbody>
                {schedules.map((schedule) => (
                  <Row key={schedule.id} schedule={schedule} ofRepo={ofRepo} onChange={changed} />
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

function Search(): JSX.Element {
  const [{ search = '' }, setQuery] = useQuery();
  const [text, setText] = useState(search);
  const debounced = useDebounced(text);
  useEffect(() => setText((typed) => (debounced === search ? typed : search)), [search]);
  useEffect(() => {
    if (debounced !== search) setQuery({ search: debounced });
  }, [debounced]);
  return (
    <input
      type="search"
      aria-label="Search schedules"
      placeholder="Search"
      maxLength={200}
      value={text}
      onInput={(event) => setText(event.currentTarget.value)}
    />
  );
}

function Row(props: { schedule: ListedScheduleJson; ofRepo?: boolean; onChange: () => void }): JSX.Element {
  const { schedule, ofRepo, onChange } = props;
  const { repo, name, active, pause_note: note } = schedule;
  const file = declaringFile(schedule);
  const trouble = findTrouble(schedule);
  const why = (!active && note) || trouble?.why || schedule.warnings[0];
  return (
    <tr class={trouble && `troubled ${trouble.tone}`}>
      <td>
        <a href={scheduleLink(schedule)}>
          <strong>{name}</strong>
        </a>{' '}
        {trouble && <span class="tag">{trouble.word}</span>}
        <small>
          {!ofRepo && <a href={repoLink(repo, 'schedules')}>{repo.full_name}</a>}
          {!ofRepo && ' · '}
          {branchesOf(schedule)}
          {file && ` · from ${file}`}
        </small>
        {why && <small>{sentence(why)}</small>}
      </td>
      <td class="wide">
        {timesOf(schedule).map((time) => (
          <code key={time} class="line">
            {time}
          </code>
        ))}
        <small>{schedule.description}</small>
      </td>
      {ofRepo && <Authored label="Created" at={schedule.created_at} by={schedule.created_by} />}
      {ofRepo && <Authored label="Updated" at={schedule.updated_at} by={schedule.updated_by} />}
      <td data-label="Next run" class="short">
        <NextRun schedule={schedule} />
      </td>
      <td data-label="Recent" class="short">
        <Strip repo={repo} fires={schedule.recent ?? []} />
      </td>
      <td class="switched">
        <Active schedule={schedule} onChange={onChange} />
      </td>
    </tr>
  );
}

/** The file of the repo that declares a schedule, unless it was added through the API. */
export function declaringFile({ source, workflow }: ScheduleJson): string | undefined {
  return { api: undefined, workflow, file: '.belfry/schedules.yml' }[source];
}

function Authored({ label, at, by }: { label: string; at: number; by: string }): JSX.Element {
  return (
    <td data-label={label}>
      <When at={at} />
      <small>by {by}</small>
    </td>
  );
}

export function NextRun({ schedule }: { schedule: ScheduleJson }): JSX.Element {
  const { active, ended, repo, next_run: next } = schedule;
  if (!active && !(schedule.paused_until && next)) return <span class="tag plain">paused</span>;
  if (ended || !next) return <span class="tag plain">no slot left</span>;
  return repo.active ? <When at={next} /> : <span class="tag plain">repo inactive</span>;
}

function Active({ schedule, onChange }: { schedule: ScheduleJson; onChange: () => void }): JSX.Element {
  const { repo, name } = schedule;
  // The list across repos can lag behind a write, so the switch shows the reply until the list has caught up.
  const [saved, setSaved] = useState<boolean>();
  useEffect(() => setSaved((active) => (active === schedule.active ? undefined : active)), [schedule]);
  const { run, busy, error } = useAction(async (active: boolean) => {
    await api(scheduleRoute(schedule), { method: 'PATCH', body: { active } });
    setSaved(active);
    onChange();
  });
  if (repo.role !== 'admin') return <span class="muted">{schedule.active ? 'On' : 'Off'}</span>;
  return (
    <>
      <Switch
        label={`${name} of ${repo.full_name} is active`}
        on={saved ?? schedule.active}
        busy={busy}
        onChange={run}
      />
      {error && (
        <p class="error" role="alert">
          {sentence(error.message)}
        </p>
      )}
    </>
  );
}
