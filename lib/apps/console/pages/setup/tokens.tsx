import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { SECOND } from '../../../../base/clock.ts';
import type { MintedJson } from '../../../../server/api/routes/tokens.ts';
import type { DescendantsJson, TokenJson } from '../../../../server/api/shapes.ts';
import { api, path, query } from '../../api.ts';
import { useAction, useQuery, useResource } from '../../hooks.ts';
import { isAnyAdmin, useUser } from '../../session.ts';
import { Failure, Loaded, Notice, sentence } from '../../ui/feedback.tsx';
import { CancelButton, Confirm, Dialog, errorsByField, Form } from '../../ui/form.tsx';
import { Page, Pager } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import {
  AdminsOnly,
  Copyable,
  CreatedBy,
  DoneButton,
  EmptyList,
  SelectField,
  Table,
  TextField,
  useDraft,
} from './parts.tsx';
import { ScopeName, useScopePicker } from './scope.tsx';

const ROLES: [string, string][] = [
  ['viewer', 'Viewer: reads schedules, runs and logs'],
  ['admin', 'Admin: also changes and starts them'],
];

interface Revoked {
  token: TokenJson;
  made: DescendantsJson;
}

export function Tokens(): JSX.Element {
  const user = useUser();
  const allowed = isAnyAdmin(user);
  // A user who signed in through the git host may not create tokens, which would outlast their access on the host.
  const mayMake = !user.via?.startsWith('sign-in');
  const [{ before }] = useQuery();
  const resource = useResource<TokenJson[]>(allowed ? `/tokens${query({ before, per_page: 50 })}` : undefined);
  const [making, setMaking] = useState(false);
  const [revoked, setRevoked] = useState<Revoked>();
  const onRevoked = async (token: TokenJson): Promise<void> => {
    resource.reload();
    const made = await api<DescendantsJson>(path`/tokens/${token.id}/descendants`);
    if (made.tokens.length + made.runners.length > 0) setRevoked({ token, made });
  };
  if (!allowed) {
    return (
      <Page title="Tokens">
        <AdminsOnly to="make you a token" />
      </Page>
    );
  }
  const make = (
    <button class="primary" onClick={() => setMaking(true)}>
      New token
    </button>
  );
  return (
    <Page title="Tokens" actions={mayMake && make}>
      <Loaded resource={resource}>
        {(tokens) =>
          tokens.length === 0 ? (
            <EmptyList paged={Boolean(before ?? resource.next)} title="No tokens yet">
              {mayMake
                ? 'Make one for each person or script, with no more scope than it needs.'
                : 'To make one, sign in with a Belfry token rather than through your git host.'}
            </EmptyList>
          ) : (
            <Table columns={['Token', 'Scope', 'Role', 'Expires', 'Made', '']}>
              {tokens.map((token) => (
                <Row key={token.id} token={token} onRevoked={onRevoked} />
              ))}
            </Table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
      {revoked && (
        <Dialog title={`What ${revoked.token.name} made`} onClose={() => setRevoked(undefined)}>
          <Descendants
            {...revoked}
            onDone={() => {
              setRevoked(undefined);
              resource.reload();
            }}
          />
        </Dialog>
      )}
      {making && (
        <Dialog title="New token" onClose={() => setMaking(false)}>
          <NewTokenForm onMade={resource.reload} />
        </Dialog>
      )}
    </Page>
  );
}

function Row({ token, onRevoked }: { token: TokenJson; onRevoked: (token: TokenJson) => Promise<void> }): JSX.Element {
  const revoke = (): Promise<void> => api(path`/tokens/${token.id}`, { method: 'DELETE' }).then(() => onRevoked(token));
  return (
    <tr>
      <td>
        <strong>{token.name}</strong>
      </td>
      <td data-label="Scope">
        <ScopeName of={token} />
      </td>
      <td data-label="Role">
        <span class={token.role === 'admin' ? 'tag info' : 'tag'}>{token.role}</span>
      </td>
      <td data-label="Expires">
        <When at={token.expires_at} />{' '}
        {token.expires_at > 0 && token.expires_at * SECOND <= Date.now() && <span class="tag warn">expired</span>}
      </td>
      <td data-label="Made">
        <When at={token.created_at} /> <CreatedBy of={token} />
      </td>
      <td class="end">
        <Confirm verb="Revoke" subject={token.name} onConfirm={revoke}>
          Whoever uses it loses access, and its registration tokens end. If it made tokens or runners, you are shown
          those next, and can revoke them too.
        </Confirm>
      </td>
    </tr>
  );
}

function Descendants({ token, made, onDone }: Revoked & { onDone: () => void }): JSX.Element {
  const action = useAction(() => api(path`/tokens/${token.id}/revoke-all`, { method: 'POST' }).then(onDone));
  const rows = [
    ...made.tokens.map((each) => ({ ...each, kind: 'Token' })),
    ...made.runners.map((each) => ({ ...each, kind: 'Runner' })),
  ];
  return (
    <Form onSubmit={action.run}>
      <p>The token is revoked. These still work:</p>
      <ul>
        {rows.map((row) => (
          <li key={row.id}>
            {row.kind} <strong>{row.name}</strong> <CreatedBy of={row} />
          </li>
        ))}
      </ul>
      <Failure error={action.error} />
      <div class="actions">
        <button type="button" onClick={onDone}>
          Keep them
        </button>
        <button class="primary danger" disabled={action.busy}>
          Revoke these too
        </button>
      </div>
    </Form>
  );
}

function NewTokenForm({ onMade }: { onMade: () => void }): JSX.Element {
  const scope = useScopePicker();
  const [{ name, role, life }, bind] = useDraft({ name: '', role: 'viewer', life: '' });
  const [made, setMade] = useState<MintedJson>();
  const action = useAction(async () => {
    const body = { name: name.trim(), role, ...scope.named, expires_in: life.trim() || undefined };
    setMade(await api<MintedJson>('/tokens', { method: 'POST', body }));
    onMade();
  });
  const errors = errorsByField(action.error, ['name', 'org', 'repo', 'expires_in']);
  if (made) {
    return (
      <>
        <p>
          Copy <strong>{made.name}</strong> now: it is not shown again.
        </p>
        <Copyable what="token" text={made.token} />
        <p class="muted">
          It signs in here, and the CLI reads it from <code>BELFRY_TOKEN</code>.
        </p>
        <DoneButton />
      </>
    );
  }
  return (
    <Form onSubmit={action.run}>
      <TextField label="Name" required hint="Shown beside what it does." error={errors.name} {...bind('name')} />
      {scope.fields(errors)}
      <SelectField label="Role" options={ROLES} {...bind('role')} />
      <TextField
        label="Expires in"
        placeholder="90d"
        hint="Such as 12h, 30d or never. It cannot outlive your own token."
        error={errors.expires_in}
        {...bind('life')}
      />
      {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={action.busy}>
          Make token
        </button>
      </div>
    </Form>
  );
}
