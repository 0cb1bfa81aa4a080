/** The console's `belfry connect`. */
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ConnectionJson } from '../../../../server/api/shapes/connections.ts';
import { api, path } from '../../api.ts';
import { useAction, useResource } from '../../hooks.ts';
import { Failure, Notice, sentence } from '../../ui/feedback.tsx';
import { CancelButton, errorsByField, Form } from '../../ui/form.tsx';
import type { OrgPicker } from './org-picker.tsx';
import { DoneButton, TextField, useDraft } from './parts.tsx';

const GITEA_TOKEN = 'Of an owner of the org, with the scopes write:organization, write:repository and read:user.';
const TOKEN_HINTS: Record<string, string> = {
  github: 'Leave it empty, and Belfry makes a GitHub App with only the rights that it needs.',
  gitlab: 'Of an owner of the group, with the scope api.',
  gitea: GITEA_TOKEN,
  forgejo: GITEA_TOKEN,
};

const POLL_INTERVAL = 2000;

interface ConnectProps {
  picker: OrgPicker;
  /** In a dialog, the form shows the picker's fields itself. */
  inDialog?: boolean;
  /** Called whenever the connection has got further. */
  onChange: () => void;
}

export function Connect({ picker, inDialog, onChange }: ConnectProps): JSX.Element {
  const { type, url, org } = picker.chosen;
  const [{ token }, bind] = useDraft({ token: '' });
  const [started, setStarted] = useState<{ org: string; connection: ConnectionJson }>();
  const connect = useAction(async () => {
    const body = { type, org, url: url || undefined, token: token.trim() || undefined };
    setStarted({ org, connection: await api<ConnectionJson>('/connections', { method: 'POST', body }) });
    bind('token').onChange('');
  });
  if (started?.org === org) {
    return (
      <>
        <Progress started={started.connection} onChange={onChange} onRestart={() => setStarted(undefined)} />
        {inDialog && <DoneButton />}
      </>
    );
  }
  const errors = errorsByField(connect.error, inDialog ? ['org', 'url', 'token'] : ['token']);
  return (
    <Form onSubmit={connect.run}>
      {inDialog && picker.fields(errors)}
      <TextField label="Token" secret hint={TOKEN_HINTS[type]} error={errors.token} {...bind('token')} />
      {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
      <div class="actions">
        {inDialog && <CancelButton />}
        <button class="primary" disabled={connect.busy}>
          Connect
        </button>
      </div>
    </Form>
  );
}

function isSettled({ status }: ConnectionJson): boolean {
  return status === 'ok' || status === 'failed';
}

function Progress(props: { started: ConnectionJson; onChange: () => void; onRestart: () => void }): JSX.Element {
  const { started, onChange, onRestart } = props;
  const [connection, setConnection] = useState(started);
  const route = isSettled(connection) ? undefined : path`/connections/${started.id}`;
  const { data, error } = useResource<ConnectionJson>(route, POLL_INTERVAL);
  useEffect(() => data && setConnection(data), [data]);
  useEffect(onChange, [connection.status]);
  const { status, org, repo_count: count } = connection;
  const repos = `${count.toLocaleString()} ${count === 1 ? 'repo' : 'repos'}`;
  return (
    <>
      <Failure error={error} />
      {status === 'awaiting_app' && (
        <Notice tone="info">
          {/* Only the first reply has this address, which works once. */}
          <NextPage url={started.next_url}>Create the App on GitHub</NextPage>, as an owner of {org}. This page follows
          along.
        </Notice>
      )}
      {status === 'awaiting_install' && (
        <Notice tone="info">
          The App exists. Now <NextPage url={connection.next_url}>install it on {org}</NextPage>.
        </Notice>
      )}
      {status === 'finding' && (
        <Notice tone="info">
          Finding the repos of {org}: {repos} so far.
        </Notice>
      )}
      {status === 'ok' && (
        <Notice tone="good">
          Connected {org}, with <a href="/-/repos">{repos}</a>. Belfry runs no job there and posts no status unless you
          ask it to.
        </Notice>
      )}
      {status === 'failed' && (
        <Notice tone="bad">
          {sentence(connection.error)} <button onClick={onRestart}>Try again</button>
        </Notice>
      )}
      {listWarnings(connection).map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </>
  );
}

export function listWarnings({ webhook_problem: problem, left_out: leftOut }: ConnectionJson): string[] {
  return [
    ...(problem ? [`The webhook is not set up: ${problem}`] : []),
    ...leftOut.map((repo) => `${repo.path} was left out: ${repo.reason}`),
  ];
}

/**
 * A link to the next page of GitHub's manifest flow. The form that posts the manifest is on a page of the API, with a
 * policy of its own, so the console's policy still lets no form leave it.
 */
export function NextPage({ url, children }: { url: string; children: string | string[] }): JSX.Element {
  return (
    <a href={/^https?:\/\//.test(url) ? url : undefined} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}
