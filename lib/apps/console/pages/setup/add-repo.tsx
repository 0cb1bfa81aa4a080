import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { HostJson } from '../../../../server/api/routes/hosts.ts';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useAction, useResource } from '../../hooks.ts';
import { canAddRepos, isAdminOf, useUser } from '../../session.ts';
import { Empty, Loaded, Notice, sentence } from '../../ui/feedback.tsx';
import { errorsByField, Form } from '../../ui/form.tsx';
import { Page } from '../../ui/page.tsx';
import { AdminsOnly, SelectField, TextField, useDraft } from './parts.tsx';
import { Webhook } from './webhook.tsx';

export function AddRepo(): JSX.Element {
  const user = useUser();
  const hosts = useResource<HostJson[]>(isAdminOf(user) ? '/hosts?per_page=100' : undefined);
  const [added, setAdded] = useState<RepoJson>();
  const content = (): JSX.Element => {
    if (!canAddRepos(user)) return <AdminsOnly to="add your repo" />;
    if (added) return <Added repo={added} />;
    if (!isAdminOf(user)) return <RepoForm onAdded={setAdded} />;
    return (
      <Loaded resource={hosts}>
        {(list) => (list.length > 0 ? <RepoForm hosts={list} onAdded={setAdded} /> : <NoHost recheck={hosts.reload} />)}
      </Loaded>
    );
  };
  return (
    <Page title="Add a repo">
      <div class="stack setup-column">{content()}</div>
    </Page>
  );
}

function NoHost({ recheck }: { recheck: () => void }): JSX.Element {
  return (
    <Empty title="Connect a git host first">
      Belfry reads repos from GitHub, Gitea, Forgejo or GitLab.
      <a class="button primary" href="/-/hosts">
        Go to the hosts
      </a>
      <button onClick={recheck}>Check again</button>
    </Empty>
  );
}

/** Only an admin of the instance may list hosts. Without `hosts`, the user types the host's name. */
function RepoForm({ hosts, onAdded }: { hosts?: HostJson[]; onAdded: (repo: RepoJson) => void }): JSX.Element {
  const ownOrg = useUser().grants.find(({ role, scope }) => role === 'admin' && scope === 'org')?.org;
  const [draft, bind] = useDraft({ host: hosts?.[0]?.name ?? '', org: ownOrg ?? '', name: '', url: '', path: '' });
  const locationField = hosts && draft.host === 'git' ? 'url' : 'path';
  const fields = ['host', 'org', 'name', locationField] as const;
  const action = useAction(async () => {
    const body = Object.fromEntries(fields.map((name) => [name, draft[name].trim() || undefined]));
    onAdded(await api<RepoJson>('/repos', { method: 'POST', body }));
  });
  const errors = errorsByField(action.error, fields);
  const host = { label: 'Host', error: errors.host, ...bind('host') };
  return (
    <div class="card">
      <Form onSubmit={action.run}>
        {hosts ? (
          <SelectField
            {...host}
            options={hosts.map(({ name, url }) => [name, url ? `${name} (${url})` : name])}
            hint={
              <>
                Connect another under <a href="/-/hosts">Hosts</a>.
              </>
            }
          />
        ) : (
          <TextField {...host} required hint="Its name in Belfry, as the list of repos shows it." />
        )}
        <div class="fields">
          <TextField label="Org" required error={errors.org} {...bind('org')} />
          <TextField label="Name" required error={errors.name} {...bind('name')} />
        </div>
        {locationField === 'url' ? (
          <TextField
            label="URL"
            required
            hint="Any git URL, or a path on the server."
            error={errors.url}
            {...bind('url')}
          />
        ) : (
          <TextField
            label="Path on the host"
            hint="Only if it is not org/name, as in a GitLab subgroup."
            error={errors.path}
            {...bind('path')}
          />
        )}
        {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
        <div class="actions">
          <button class="primary" disabled={action.busy}>
            Add repo
          </button>
          <a class="button" href="/-/repos">
            Cancel
          </a>
        </div>
      </Form>
    </div>
  );
}

function Added({ repo }: { repo: RepoJson }): JSX.Element {
  const home = path`/${repo.org}/${repo.name}`;
  return (
    <>
      <Notice tone="good">Added {repo.full_name}.</Notice>
      {repo.sync_error && <Notice tone="warn">Its files could not be read yet: {repo.sync_error}</Notice>}
      {repo.problems.length > 0 && (
        <Notice tone="warn">
          Its workflow files have <a href={`${home}/settings`}>problems</a>.
        </Notice>
      )}
      <div class="card stack">
        <h2>Webhook</h2>
        <Webhook repo={repo} />
      </div>
      <div class="card stack">
        <h2>Next</h2>
        <p class="muted">
          Schedules in its workflow files are picked up automatically. Its jobs need a <a href="/-/runners">runner</a>,
          and perhaps <a href={`${home}/secrets`}>secrets</a>.
        </p>
        <div class="actions">
          <a class="button primary" href={`${home}/schedules`}>
            See its schedules
          </a>
          <a class="button" href={`${home}/add-schedule`}>
            Add a schedule
          </a>
        </div>
      </div>
    </>
  );
}
