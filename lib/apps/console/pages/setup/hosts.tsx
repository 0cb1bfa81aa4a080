import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { HostJson } from '../../../../server/api/routes/hosts.ts';
import type { ConnectionJson } from '../../../../server/api/shapes/connections.ts';
import { api, path, query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { isAdminOf, useUser } from '../../session.ts';
import { Loaded, Notice } from '../../ui/feedback.tsx';
import { Confirm, Dialog } from '../../ui/form.tsx';
import { Page, Pager } from '../../ui/page.tsx';
import { Connect } from './connect.tsx';
import { Connections } from './connections.tsx';
import { HostForm } from './host-form.tsx';
import { HOST_TYPES } from './host-types.ts';
import { useOrgPicker } from './org-picker.tsx';
import { AdminsOnly, Copyable, DoneButton, EmptyList, Table } from './parts.tsx';

const CREDENTIALS = { token: 'Token', app: 'GitHub App', none: 'None' };

export function Hosts(): JSX.Element {
  const allowed = isAdminOf(useUser());
  const [{ before }] = useQuery();
  const resource = useResource<HostJson[]>(allowed ? `/hosts${query({ before, per_page: 50 })}` : undefined);
  const connections = useResource<ConnectionJson[]>(allowed ? '/connections?per_page=100' : undefined, 15_000);
  if (!allowed) {
    return (
      <Page title="Hosts">
        <AdminsOnly to="connect your git host" />
      </Page>
    );
  }
  const reload = (): void => {
    resource.reload();
    connections.reload();
  };
  const actions = (
    <>
      <AddHost onAdded={reload} />
      <ConnectOrg onChange={reload} />
    </>
  );
  return (
    <Page title="Hosts" actions={actions}>
      <Loaded resource={resource}>
        {(hosts) =>
          hosts.length === 0 ? (
            <EmptyList paged={Boolean(before)} title="No hosts yet">
              Belfry reads repos from GitHub, GitLab, Gitea and Forgejo.
              <a href="/-/start">Get started</a>
            </EmptyList>
          ) : (
            <Table columns={['Host', 'Type', 'Credential', 'Webhook address', '']}>
              {hosts.map((host) => (
                <Row key={host.name} host={host} reload={reload} />
              ))}
            </Table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
      <Connections resource={connections} />
    </Page>
  );
}

function ConnectOrg({ onChange }: { onChange: () => void }): JSX.Element {
  const [open, setOpen] = useState(false);
  const picker = useOrgPicker();
  return (
    <>
      <button class="primary" onClick={() => setOpen(true)}>
        Connect an org
      </button>
      {open && (
        <Dialog title="Connect an org" onClose={() => setOpen(false)}>
          <Connect inDialog picker={picker} onChange={onChange} />
        </Dialog>
      )}
    </>
  );
}

function AddHost({ onAdded }: { onAdded: () => void }): JSX.Element {
  const [dialog, setDialog] = useState<{ added?: HostJson }>();
  const saved = (added: HostJson): void => {
    setDialog({ added });
    onAdded();
  };
  return (
    <>
      <button onClick={() => setDialog({})}>Add by hand</button>
      {dialog && (
        <Dialog title={dialog.added ? `Added ${dialog.added.name}` : 'Add a host'} onClose={() => setDialog(undefined)}>
          {dialog.added ? <Added host={dialog.added} /> : <HostForm onSaved={saved} />}
        </Dialog>
      )}
    </>
  );
}

function Added({ host }: { host: HostJson }): JSX.Element {
  return (
    <>
      <p>On the git host, add a webhook that sends its events to this address.</p>
      <Copyable what="webhook address" text={host.webhook_url} />
      {host.webhook_secret && (
        <>
          <Notice tone="warn">Give it this secret. Copy it now: it is not shown again.</Notice>
          <Copyable what="webhook secret" text={host.webhook_secret} />
        </>
      )}
      <DoneButton />
    </>
  );
}

function Row({ host, reload }: { host: HostJson; reload: () => void }): JSX.Element {
  const { name, type } = host;
  const [editing, setEditing] = useState(false);
  const saved = (): void => {
    setEditing(false);
    reload();
  };
  const remove = (): Promise<void> => api(path`/hosts/${name}`, { method: 'DELETE' }).then(reload);
  return (
    <tr>
      <td>
        <strong>{name}</strong> {host.sign_in && <span class="tag info">sign-in</span>}
        <small>{host.url || 'Built in'}</small>
      </td>
      <td data-label="Type">{type === 'git' ? 'Plain git' : HOST_TYPES[type]}</td>
      <td data-label="Credential">{CREDENTIALS[host.auth]}</td>
      <td data-label="Webhook address" class="wide">
        {host.webhook_url && <code>{host.webhook_url}</code>}
      </td>
      <td class="end wide">
        {type !== 'git' && (
          <>
            <button aria-label={`Change ${name}`} onClick={() => setEditing(true)}>
              Change
            </button>{' '}
            <Confirm verb="Remove" subject={name} onConfirm={remove}>
              Belfry forgets its credential, and refuses its webhooks. Remove its repos first. The token or App stays
              valid on the host until you revoke it there.
            </Confirm>
          </>
        )}
        {editing && (
          <Dialog title={`Change ${name}`} onClose={() => setEditing(false)}>
            <HostForm host={host} onSaved={saved} />
          </Dialog>
        )}
      </td>
    </tr>
  );
}
