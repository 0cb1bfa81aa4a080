import type { JSX } from 'preact';
import type { ConnectionJson } from '../../../../server/api/shapes/connections.ts';
import { api, path } from '../../api.ts';
import type { Resource } from '../../hooks.ts';
import { Failure, sentence } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { listWarnings, NextPage } from './connect.tsx';
import { Table } from './parts.tsx';

const STATES: Record<ConnectionJson['status'], [tone: string, text: string]> = {
  awaiting_app: ['warn', 'App not created'],
  awaiting_install: ['warn', 'App not installed'],
  finding: ['info', 'finding repos'],
  ok: ['good', 'connected'],
  failed: ['bad', 'failed'],
};

/** The orgs whose repos Belfry follows. Nothing is shown while there are none. */
export function Connections({ resource }: { resource: Resource<ConnectionJson[]> }): JSX.Element {
  const { data = [], error, next, reload } = resource;
  if (data.length === 0) return <Failure error={error} />;
  return (
    <Section title="Connected orgs">
      <Failure error={error} />
      <Table columns={['Org', 'Host', 'State', 'Repos', 'Listed', '']}>
        {data.map((connection) => (
          <Row key={connection.id} connection={connection} reload={reload} />
        ))}
      </Table>
      {next && <p class="muted">These are the newest {data.length}. The API lists the rest.</p>}
    </Section>
  );
}

function Row({ connection, reload }: { connection: ConnectionJson; reload: () => void }): JSX.Element {
  const { id, org, status, error, removed_count: removed } = connection;
  const [tone, state] = STATES[status];
  const disconnect = (): Promise<void> => api(path`/connections/${id}`, { method: 'DELETE' }).then(reload);
  return (
    <tr>
      <td>
        <strong>{org}</strong>
        {status === 'awaiting_app' && <small>Connect it again for a new link to GitHub.</small>}
        {status === 'awaiting_install' && (
          <small>
            <NextPage url={connection.next_url}>Install the App</NextPage>
          </small>
        )}
        {error && <small>{sentence(error)}</small>}
        {listWarnings(connection).map((warning) => (
          <small key={warning}>{warning}</small>
        ))}
      </td>
      <td class="short" data-label="Host">
        {connection.host}
      </td>
      <td class="short" data-label="State">
        <span class={`tag ${tone}`}>{state}</span>
      </td>
      <td class="short" data-label="Repos">
        {connection.repo_count.toLocaleString()}
        {removed > 0 && <small>{removed.toLocaleString()} removed by hand</small>}
      </td>
      <td data-label="Listed">
        <When at={connection.listed_at} />
      </td>
      <td class="end">
        <Confirm verb="Disconnect" subject={org} onConfirm={disconnect}>
          Belfry stops looking for its new repos. Those that it has found stay, and their schedules keep firing.
        </Confirm>
      </td>
    </tr>
  );
}
