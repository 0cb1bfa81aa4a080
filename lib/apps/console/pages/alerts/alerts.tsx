import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DeliveryJson, DestinationJson } from '../../../../server/api/shapes.ts';
import { api } from '../../api.ts';
import { useAction, useQuery, useResource } from '../../hooks.ts';
import { isAdminOf, isAnyAdmin, useUser, widestScope } from '../../session.ts';
import { Empty, Failure, Loaded, Notice } from '../../ui/feedback.tsx';
import { Confirm, Form } from '../../ui/form.tsx';
import { Page, RepoPage, Section } from '../../ui/page.tsx';
import { Status } from '../../ui/status.tsx';
import { When } from '../../ui/time.tsx';
import { AdminsOnly, Table, TextField } from '../setup/parts.tsx';
import { AddDestination, TYPE_LABELS } from './add.tsx';
import { DeliveryLog } from './log.tsx';
import { describeScope, destinationRoute, listRoute } from './routes.ts';

export function Alerts(): JSX.Element {
  const user = useUser();
  const [{ scope = widestScope(user) }, setQuery] = useQuery();
  return (
    <Page title="Alerts">
      {isAnyAdmin(user) ? (
        <div key={scope} class="setup-sections">
          <ScopeForm scope={scope} onChange={(chosen) => setQuery({ scope: chosen, log: '', delivery: '' })} />
          <Destinations scope={scope} />
        </div>
      ) : (
        <AdminsOnly to="choose where alerts go" />
      )}
    </Page>
  );
}

export function RepoAlerts(): JSX.Element {
  return (
    <RepoPage tab="alerts">
      {({ id, org, name, role }) =>
        role === 'admin' ? (
          <div key={id} class="setup-sections">
            <Destinations scope={`${org}/${name}`} />
            <p class="muted">The destinations of the org and of the instance get this repo's alerts too.</p>
          </div>
        ) : (
          <AdminsOnly to="choose where this repo's alerts go" />
        )
      }
    </RepoPage>
  );
}

function ScopeForm({ scope, onChange }: { scope: string; onChange: (scope: string) => void }): JSX.Element {
  const [text, setText] = useState(scope);
  const hint = `An org, or org/repo${isAdminOf(useUser()) ? '. Leave it empty for the whole instance' : ''}.`;
  return (
    <Form onSubmit={() => onChange(text.trim())}>
      <TextField label="Scope" hint={hint} value={text} onChange={setText} />
      <div>
        <button>Show</button>
      </div>
    </Form>
  );
}

function Destinations({ scope }: { scope: string }): JSX.Element {
  const resource = useResource<DestinationJson[]>(`${listRoute(scope)}?per_page=100`, 30_000);
  const [{ log }, setQuery] = useQuery();
  const [isAdding, setAdding] = useState(false);
  const [tested, setTested] = useState<{ name: string; delivery: DeliveryJson }>();
  const test = useAction(async (name: string) => {
    setTested(undefined);
    setTested({ name, delivery: await api(`${destinationRoute(scope, name)}/test`, { method: 'POST' }) });
    resource.reload();
  });
  const row = ({ id, name, type, last_attempt: last, warnings }: DestinationJson): JSX.Element => (
    <tr key={id}>
      <td class="mono">{name}</td>
      <td data-label="Type">{TYPE_LABELS[type]}</td>
      <td class="wide" data-label="Last attempt">
        {last ? (
          <>
            <Status value={last.error ? 'failed' : 'delivered'} /> <When at={last.at} /> {last.error}
          </>
        ) : (
          <span class="muted">{warnings[0] ?? 'Nothing sent yet'}</span>
        )}
      </td>
      <td class="end">
        <button aria-label={`Test ${name}`} aria-disabled={test.busy} onClick={() => test.run(name)}>
          Test
        </button>{' '}
        <button aria-label={`Log of ${name}`} onClick={() => setQuery({ log: name, delivery: '' })}>
          Log
        </button>{' '}
        <Confirm
          verb="Remove"
          subject={`destination ${name}`}
          onConfirm={() => api(destinationRoute(scope, name), { method: 'DELETE' }).then(resource.reload)}
        >
          It will get no more alerts, not even those that wait for it, and its log goes with it.
        </Confirm>
      </td>
    </tr>
  );
  const error = tested?.delivery.attempts.at(-1)?.error;
  const logged = resource.data?.find(({ name }) => name === log);
  return (
    <>
      <Section
        title={
          <>
            Destinations <span class="muted">for {describeScope(scope)}</span>
          </>
        }
        actions={
          <button class="primary" onClick={() => setAdding(true)}>
            Add destination
          </button>
        }
      >
        <Failure error={test.error} />
        {test.busy && <Notice tone="info">Sending a test…</Notice>}
        {tested && (
          <Notice tone={error ? 'bad' : 'good'}>
            The test of {tested.name} {error ? `was not delivered: ${error}` : 'was delivered'}.
          </Notice>
        )}
        <Loaded resource={resource}>
          {(destinations) =>
            destinations.length > 0 ? (
              <Table columns={['Name', 'Type', 'Last attempt', '']}>{destinations.map(row)}</Table>
            ) : (
              <Empty title="No destinations yet">
                Add one to hear when a schedule fails, recovers or falls silent.
              </Empty>
            )
          }
        </Loaded>
      </Section>
      {logged && (
        <DeliveryLog key={tested?.delivery.id} route={destinationRoute(scope, logged.name)} name={logged.name} />
      )}
      {isAdding && <AddDestination scope={scope} onAdded={resource.reload} onClose={() => setAdding(false)} />}
    </>
  );
}
