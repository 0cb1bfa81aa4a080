import type { JSX } from 'preact';
import { useLocation, useRoute } from 'preact-iso';
import { useState } from 'preact/hooks';
import { DAY, toSeconds } from '../../../../base/clock.ts';
import type { CalendarEventJson, CalendarJson } from '../../../../server/api/shapes/calendars.ts';
import { api, path, query } from '../../api.ts';
import { useResource } from '../../hooks.ts';
import { isAdminOf, useUser } from '../../session.ts';
import { Loaded, Notice } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { Page, Section } from '../../ui/page.tsx';
import { formatTime, When } from '../../ui/time.tsx';
import { Table } from '../setup/parts.tsx';
import { CalendarEditor } from './editor.tsx';

export function CalendarPage(): JSX.Element {
  const { org = '', name = '' } = useRoute().params;
  const { route } = useLocation();
  const url = path`/calendars/${org}/${name}`;
  const resource = useResource<CalendarJson>(url);
  const [isEditing, setEditing] = useState(false);
  const remove = (): Promise<void> =>
    api(url, { method: 'DELETE' }).then(() => route(`/-/calendars${query({ org })}`, true));
  const actions = (
    <>
      <button onClick={() => setEditing(true)}>Change</button>
      <Confirm verb="Remove" subject={name} onConfirm={remove}>
        Its days are deleted. This is refused while a schedule names it.
      </Confirm>
    </>
  );
  return (
    <Page title={`Calendar ${name}`} actions={isAdminOf(useUser(), org) && resource.data && actions}>
      <Loaded resource={resource}>{(calendar) => <Details calendar={calendar} />}</Loaded>
      {isEditing && (
        <CalendarEditor
          org={org}
          calendar={resource.data}
          onSaved={resource.reload}
          onClose={() => setEditing(false)}
        />
      )}
    </Page>
  );
}

function Details({ calendar }: { calendar: CalendarJson }): JSX.Element {
  const { org, name, events, horizon, warnings } = calendar;
  const [showsPast, setShowsPast] = useState(false);
  // A last day is still going on somewhere a day and a half after it began in UTC.
  const coming = events.filter(({ to }) => Date.parse(to) + 1.5 * DAY > Date.now());
  const shown = showsPast ? events : coming;
  const toggle = coming.length < events.length && (
    <button aria-pressed={showsPast} onClick={() => setShowsPast(!showsPast)}>
      Show past events
    </button>
  );
  return (
    <>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <p>
        A schedule of {org} skips these days if it has <code>{name}</code> under Except.{' '}
        {horizon && `Repeating events are listed up to ${horizon}; upload the file again before then. `}
        Updated <When at={calendar.updated_at} /> by {calendar.updated_by}.
      </p>
      <Section title="Events" actions={toggle}>
        {shown.length === 0 ? (
          <p class="card muted">None to come.</p>
        ) : (
          <Table columns={['When', 'Reason']}>
            {shown.map((event) => (
              <tr key={`${event.from} ${event.to} ${event.reason}`}>
                <td>{formatEvent(event)}</td>
                <td class="wide">{event.reason}</td>
              </tr>
            ))}
          </Table>
        )}
      </Section>
    </>
  );
}

function formatEvent({ from, to }: CalendarEventJson): string {
  const format = (end: string): string => (end.includes('T') ? formatTime(toSeconds(Date.parse(end))) : end);
  return from === to ? format(from) : `${format(from)} to ${format(to)}`;
}
