import type { JSX } from 'preact';
import { useLocation } from 'preact-iso';
import { useState } from 'preact/hooks';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import type { ListedCalendarJson } from '../../../../server/api/shapes/calendars.ts';
import { path } from '../../api.ts';
import { useDebounced, useQuery, useResource } from '../../hooks.ts';
import { isAdminOf, useUser } from '../../session.ts';
import { Empty, Loaded } from '../../ui/feedback.tsx';
import { Field } from '../../ui/form.tsx';
import { Page } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { Table } from '../setup/parts.tsx';
import { CalendarEditor } from './editor.tsx';

const calendarLink = ({ org, name }: ListedCalendarJson): string => path`/-/calendars/${org}/${name}`;

export function CalendarList(): JSX.Element {
  const user = useUser();
  const { route } = useLocation();
  const [query, setQuery] = useQuery();
  const repos = useResource<RepoJson[]>('/repos?per_page=100').data ?? [];
  const orgs = [...new Set([...user.grants, ...repos].map(({ org }) => org).filter(Boolean))];
  const [typed, setTyped] = useState(query.org);
  const chosen = typed ?? orgs[0] ?? '';
  const org = useDebounced(chosen.trim());
  const resource = useResource<ListedCalendarJson[]>(org ? path`/calendars/${org}` : undefined);
  const [isAdding, setAdding] = useState(false);
  const choose = (text: string): void => {
    setTyped(text);
    setQuery({ org: text });
  };
  const add = (
    <button class="primary" onClick={() => setAdding(true)}>
      Add calendar
    </button>
  );
  return (
    <Page title="Calendars" actions={org && isAdminOf(user, org) && add}>
      <div class="fields">
        <Field label="Org" hint="Any schedule of the org can name one of its calendars under Except">
          {(props) => (
            <input {...props} list="orgs" value={chosen} onInput={(event) => choose(event.currentTarget.value)} />
          )}
        </Field>
      </div>
      <datalist id="orgs">
        {orgs.map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      {org && <Loaded resource={resource}>{(calendars) => <Calendars calendars={calendars} />}</Loaded>}
      {isAdding && (
        <CalendarEditor org={org} onSaved={(saved) => route(calendarLink(saved))} onClose={() => setAdding(false)} />
      )}
    </Page>
  );
}

function Calendars({ calendars }: { calendars: ListedCalendarJson[] }): JSX.Element {
  if (calendars.length === 0) {
    return (
      <Empty title="No calendars yet">
        A calendar lists holidays or freezes. An admin of the org can type its days, or upload an .ics file.
      </Empty>
    );
  }
  return (
    <Table columns={['Name', 'Events', 'Last day', 'Updated']}>
      {calendars.map((calendar) => (
        <tr key={calendar.name}>
          <td class="wide">
            <a href={calendarLink(calendar)}>{calendar.name}</a>
            {calendar.warnings.map((warning) => (
              <small key={warning} class="error">
                {warning}
              </small>
            ))}
          </td>
          <td data-label="Events">{calendar.event_count}</td>
          <td data-label="Last day">{calendar.last_day}</td>
          <td class="muted" data-label="Updated">
            <When at={calendar.updated_at} /> by {calendar.updated_by}
          </td>
        </tr>
      ))}
    </Table>
  );
}
