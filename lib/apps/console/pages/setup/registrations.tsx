import type { JSX } from 'preact';
import type { ListedRegistrationJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useResource } from '../../hooks.ts';
import { Failure } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { CreatedBy, Table } from './parts.tsx';
import { ScopeName } from './scope.tsx';

/** The registration tokens that can still be used. Nothing is shown while there are none. */
export function Registrations(): JSX.Element {
  const {
    data = [],
    error,
    next,
    reload,
  } = useResource<ListedRegistrationJson[]>('/runners/registrations?per_page=50', 5000);
  if (data.length === 0 && !next) return <Failure error={error} />;
  return (
    <Section title="Registration tokens">
      <Table columns={['Token', 'Scope', 'Expires', 'Made', '']}>
        {data.map((registration) => (
          <Row key={registration.id} registration={registration} reload={reload} />
        ))}
      </Table>
      {next && (
        <p class="muted">
          These are the newest. <code>belfry get registrations</code> lists the rest.
        </p>
      )}
    </Section>
  );
}

function Row({ registration, reload }: { registration: ListedRegistrationJson; reload: () => void }): JSX.Element {
  const { id } = registration;
  const revoke = (): Promise<void> => api(path`/runners/registrations/${id}`, { method: 'DELETE' }).then(reload);
  return (
    <tr>
      <td>
        <strong>Registration {id}</strong>
        <small>{registration.single_use ? 'for one runner' : 'for any number of runners'}</small>
      </td>
      <td data-label="Scope">
        <ScopeName of={registration} />
      </td>
      <td data-label="Expires">
        <When at={registration.expires_at} />
      </td>
      <td data-label="Made">
        <When at={registration.created_at} /> <CreatedBy of={registration} />
      </td>
      <td class="end">
        <Confirm verb="Revoke" subject={`registration ${id}`} onConfirm={revoke}>
          No more runners can register with it. Those that have registered stay.
        </Confirm>
      </td>
    </tr>
  );
}
