import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RegistrationJson, RunnerJson } from '../../../../server/api/shapes.ts';
import { api, path, query } from '../../api.ts';
import { useAction, useQuery, useResource } from '../../hooks.ts';
import { isAnyAdmin, useUser } from '../../session.ts';
import { Loaded, Notice, sentence } from '../../ui/feedback.tsx';
import { CancelButton, Confirm, Dialog, errorsByField, Form } from '../../ui/form.tsx';
import { Page, Pager } from '../../ui/page.tsx';
import { Status } from '../../ui/status.tsx';
import { formatTime, When } from '../../ui/time.tsx';
import { AdminsOnly, Copyable, CreatedBy, DoneButton, EmptyList, SelectField, Table } from './parts.tsx';
import { Registrations } from './registrations.tsx';
import { ScopeName, useScopePicker } from './scope.tsx';

const USES: [string, string][] = [
  ['any', 'Any number of runners'],
  ['one', 'One runner'],
];

export function Runners(): JSX.Element {
  const allowed = isAnyAdmin(useUser());
  const [{ before }] = useQuery();
  const resource = useResource<RunnerJson[]>(allowed ? `/runners${query({ before, per_page: 50 })}` : undefined, 5000);
  const [adding, setAdding] = useState(false);
  if (!allowed) {
    return (
      <Page title="Runners">
        <AdminsOnly to="add a runner" />
      </Page>
    );
  }
  const add = (
    <button class="primary" onClick={() => setAdding(true)}>
      Add runner
    </button>
  );
  return (
    <Page title="Runners" actions={add}>
      <Loaded resource={resource}>
        {(runners) =>
          runners.length === 0 ? (
            <EmptyList paged={Boolean(before ?? resource.next)} title="No runners yet">
              Jobs wait until a runner takes them. Add one to get the command to run on its machine.
            </EmptyList>
          ) : (
            <Table columns={['Runner', 'Labels', 'Scope', 'State', 'Last seen', 'Made', '']}>
              {runners.map((runner) => (
                <Row key={runner.id} runner={runner} reload={resource.reload} />
              ))}
            </Table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
      <Registrations />
      {adding && (
        <Dialog title="Add a runner" onClose={() => setAdding(false)}>
          <Registration />
        </Dialog>
      )}
    </Page>
  );
}

function Row({ runner, reload }: { runner: RunnerJson; reload: () => void }): JSX.Element {
  const revoke = (): Promise<void> => api(path`/runners/${runner.id}`, { method: 'DELETE' }).then(reload);
  return (
    <tr>
      <td>
        <strong>{runner.name}</strong>
        <small>{[runner.version, runner.ephemeral && 'takes one job'].filter(Boolean).join(' · ')}</small>
      </td>
      <td class="wide">
        <span class="tags">
          {runner.labels.map((label) => (
            <span key={label} class="tag">
              {label === '*' ? 'any label' : label}
            </span>
          ))}
        </span>
      </td>
      <td data-label="Scope">
        <ScopeName of={runner} />
      </td>
      <td data-label="State">
        <Status value={runner.status} />
      </td>
      <td data-label="Last seen">
        <When at={runner.last_seen_at} />
      </td>
      <td data-label="Made">
        <When at={runner.created_at} /> <CreatedBy of={runner} />
      </td>
      <td class="end">
        <Confirm verb="Revoke" subject={runner.name} onConfirm={revoke}>
          It gets no more jobs, and those that it is running fail.
        </Confirm>
      </td>
    </tr>
  );
}

function Registration(): JSX.Element {
  const scope = useScopePicker();
  const [made, setMade] = useState<RegistrationJson>();
  const [uses, setUses] = useState('any');
  const action = useAction(async () => {
    const body = { ...scope.named, single_use: uses === 'one' };
    setMade(await api<RegistrationJson>('/runners/registrations', { method: 'POST', body }));
  });
  const errors = errorsByField(action.error, ['org', 'repo']);
  if (made) {
    return (
      <>
        <p>Run this on the machine that is to take the jobs:</p>
        <Copyable what="command" text={`belfry runner --url ${location.origin} --registration-token ${made.token}`} />
        <p class="muted">
          Add <code>--labels linux,gpu</code> to say which jobs it takes. The token registers{' '}
          {made.single_use ? 'one runner' : 'any number of runners'} until {formatTime(made.expires_at)}, and is not
          shown again.
        </p>
        <DoneButton />
      </>
    );
  }
  return (
    <Form onSubmit={action.run}>
      <p class="muted">A runner gets the jobs of its scope, and their secrets.</p>
      {scope.fields(errors)}
      <SelectField label="Registers" options={USES} value={uses} onChange={setUses} />
      {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={action.busy}>
          Get the command
        </button>
      </div>
    </Form>
  );
}
