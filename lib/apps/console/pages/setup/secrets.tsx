import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { checkName, type Kind } from '../../../../tenants/secrets/rules.ts';
import type { EntryJson } from '../../../../server/api/routes/secrets.ts';
import { api, ApiError, path, query } from '../../api.ts';
import { useAction, useResource } from '../../hooks.ts';
import { isAdminOf, useUser } from '../../session.ts';
import { Failure, Loaded } from '../../ui/feedback.tsx';
import { CancelButton, Confirm, Dialog, Field, Form } from '../../ui/form.tsx';
import { RepoPage, Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { AdminsOnly, Table, TextField } from './parts.tsx';

/** The secrets or the variables of one repo, or of the org if `repo` is missing. */
interface Collection {
  kind: Kind;
  org: string;
  repo?: string;
}

const KINDS = ['secret', 'variable'] as const;

const entryRoute = ({ kind, org, repo = '-' }: Collection, name: string): string =>
  path`/${kind}s/${org}/${repo}/${name}`;
const entryNoun = ({ kind, repo }: Collection): string => `${repo ? 'repo' : 'org'} ${kind}`;

export function Secrets(): JSX.Element {
  const user = useUser();
  return (
    <RepoPage tab="secrets">
      {({ id, org, name, role }) =>
        role !== 'admin' ? (
          <AdminsOnly to="set this repo's secrets and variables" />
        ) : (
          <div key={id} class="setup-sections setup-entries">
            {KINDS.map((kind) => (
              <Entries key={kind} kind={kind} org={org} repo={name} />
            ))}
            {isAdminOf(user, org) && KINDS.map((kind) => <Entries key={kind} kind={kind} org={org} />)}
          </div>
        )
      }
    </RepoPage>
  );
}

function Entries(collection: Collection): JSX.Element {
  const { kind, org, repo } = collection;
  const [before, setBefore] = useState<string>();
  const list = repo ? path`/${kind}s/${org}/${repo}` : path`/${kind}s/${org}`;
  const resource = useResource<EntryJson[]>(list + query({ before, per_page: 100 }));
  const [editing, setEditing] = useState<Partial<EntryJson>>();
  const title = (
    <>
      {kind === 'secret' ? 'Secrets' : 'Variables'}{' '}
      <span class="muted">of {repo ? 'this repo' : `the org ${org}`}</span>
    </>
  );
  const row = (entry: EntryJson): JSX.Element => (
    <tr key={entry.name}>
      <td class="mono">{entry.name}</td>
      <td class="wide">
        {kind === 'secret' ? <span class="muted">Hidden</span> : <code class="entry-value">{entry.value}</code>}
      </td>
      <td class="muted" data-label="Updated">
        <When at={entry.updated_at} /> by {entry.updated_by}
      </td>
      <td class="end">
        <button aria-label={`Change ${entryNoun(collection)} ${entry.name}`} onClick={() => setEditing(entry)}>
          Change
        </button>{' '}
        <Confirm
          verb="Remove"
          subject={`${entryNoun(collection)} ${entry.name}`}
          onConfirm={() => api(entryRoute(collection, entry.name), { method: 'DELETE' }).then(resource.reload)}
        >
          Jobs of {repo ? 'this repo' : `every repo in ${org}`} will no longer get it.
        </Confirm>
      </td>
    </tr>
  );
  return (
    <Section title={title} actions={<button onClick={() => setEditing({})}>Add {entryNoun(collection)}</button>}>
      <Loaded resource={resource}>
        {(entries) =>
          entries.length > 0 ? (
            <Table columns={['Name', 'Value', 'Updated', '']}>{entries.map(row)}</Table>
          ) : (
            <p class="card muted">
              None {before ? 'on this page' : 'yet'}. Add one, and the workflows of{' '}
              {repo ? 'this repo' : `every repo in ${org}`} can read it as{' '}
              <code>{`\${{ ${kind === 'secret' ? 'secrets' : 'vars'}.NAME }}`}</code>.
            </p>
          )
        }
      </Loaded>
      {(before ?? resource.next) && (
        <div class="pager">
          {before && <button onClick={() => setBefore(undefined)}>Newest</button>}
          {resource.next && <button onClick={() => setBefore(resource.next)}>Older</button>}
        </div>
      )}
      {editing && (
        <Editor
          collection={collection}
          entry={editing}
          onSaved={resource.reload}
          onClose={() => setEditing(undefined)}
        />
      )}
    </Section>
  );
}

/** The name is checked in the browser, so an error that does not come from the API is about the name. */
function errorSource(error: Error | undefined): 'name' | 'value' | 'server' {
  if (!(error instanceof ApiError)) return 'name';
  return [400, 413].includes(error.status) ? 'value' : 'server';
}

interface EditorProps {
  collection: Collection;
  entry: Partial<EntryJson>;
  onSaved: () => void;
  onClose: () => void;
}

function Editor({ collection, entry, onSaved, onClose }: EditorProps): JSX.Element {
  const [name, setName] = useState(entry.name ?? '');
  const [value, setValue] = useState(entry.value ?? '');
  const { run, busy, error } = useAction(async () => {
    // The name is checked here because it goes into the URL: a secret pasted as the name would reach access logs.
    await api(entryRoute(collection, checkName(collection.kind, name.trim())), { method: 'PUT', body: { value } });
    onSaved();
    document.querySelector<HTMLDialogElement>('dialog[open]')?.close();
  });
  const culprit = errorSource(error);
  const messageFor = (field: string): string | undefined => (culprit === field ? error?.message : undefined);
  return (
    <Dialog title={entry.name ? `Change ${entry.name}` : `Add ${entryNoun(collection)}`} onClose={onClose}>
      <Form onSubmit={run}>
        {!entry.name && (
          <TextField
            label="Name"
            required
            hint="It replaces one of the same name."
            error={messageFor('name')}
            value={name}
            onChange={setName}
          />
        )}
        <Field
          label="Value"
          hint={
            collection.kind === 'secret'
              ? 'It cannot be read back, and is masked in logs.'
              : 'It is not masked in logs.'
          }
          error={messageFor('value')}
        >
          {(props) => (
            <textarea
              {...props}
              class="mono"
              rows={4}
              autocomplete="off"
              spellcheck={false}
              value={value}
              onInput={(event) => setValue(event.currentTarget.value)}
            />
          )}
        </Field>
        {culprit === 'server' && <Failure error={error} />}
        <div class="actions">
          <CancelButton />
          <button class="primary" disabled={busy}>
            Save
          </button>
        </div>
      </Form>
    </Dialog>
  );
}
