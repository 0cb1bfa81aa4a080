import type { JSX } from 'preact';
import { useLocation } from 'preact-iso';
import { useState } from 'preact/hooks';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Failure, Notice, sentence } from '../../ui/feedback.tsx';
import { Confirm, errorsByField, Form, Switch } from '../../ui/form.tsx';
import { RepoPage, Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { Caches } from './caches.tsx';
import { HostToken } from './host-token.tsx';
import { AdminsOnly, TextField } from './parts.tsx';
import { RepoState } from './repos.tsx';
import { Webhook } from './webhook.tsx';

const SWITCHES = {
  active: ['Active', 'While off, the repo starts no runs.'],
  run_workflows: ['Run workflows', 'Follow the triggers in its workflow files, such as schedule and push.'],
  fork_pull_requests: ['Pull requests from forks', "They get no secrets, but run a stranger's code on your runners."],
} as const;

const LIMITS = {
  build_limit: ['Unfinished runs', 'Past it, slots are skipped.'],
  monthly_limit: ['Runs a month', '0 for no limit.'],
  schedule_limit: ['Schedules', 'Those in files count too.'],
} as const;
type Limit = keyof typeof LIMITS;
const LIMIT_NAMES = Object.keys(LIMITS) as Limit[];

interface Props {
  repo: RepoJson;
  reload: () => void;
}

const repoRoute = ({ org, name }: RepoJson): string => path`/repos/${org}/${name}`;

export function Settings(): JSX.Element {
  return (
    <RepoPage tab="settings">
      {(repo, reload) =>
        repo.role !== 'admin' ? (
          <AdminsOnly to="change this repo's settings" />
        ) : (
          <div key={repo.id} class="setup-column setup-sections">
            <Source repo={repo} reload={reload} />
            <Section title="Triggers">
              <div class="card stack">
                {(Object.keys(SWITCHES) as (keyof typeof SWITCHES)[]).map((name) => (
                  <Toggle key={name} name={name} repo={repo} reload={reload} />
                ))}
              </div>
            </Section>
            {repo.host !== 'git' && <HostToken repo={repo} reload={reload} />}
            <Limits repo={repo} reload={reload} />
            <Caches repo={repo} />
            <Removal repo={repo} />
          </div>
        )
      }
    </RepoPage>
  );
}

function Source({ repo, reload }: Props): JSX.Element {
  const sync = useAction(() => api(`${repoRoute(repo)}/sync`, { method: 'POST' }).finally(reload));
  const syncError = sync.error?.message ?? repo.sync_error;
  const button = (
    <button aria-busy={sync.busy} onClick={() => sync.run()}>
      {sync.busy ? 'Syncing…' : 'Sync now'}
    </button>
  );
  const facts = {
    Host: repo.host,
    Path: repo.host === 'git' ? repo.link : repo.path,
    Branch: <code>{repo.branch}</code>,
    State: <RepoState repo={repo} />,
    Synced: <When at={repo.synced_at} />,
  };
  return (
    <Section title="Source" actions={button}>
      {syncError && <Notice tone="bad">{sentence(syncError)}</Notice>}
      {repo.problems.map(({ file, line, column, severity, message }, index) => (
        <Notice key={index} tone={severity === 'error' ? 'bad' : 'warn'}>
          <code>{line > 0 ? `${file}:${line}:${column}` : file}</code> {severity}: {message}
        </Notice>
      ))}
      <div class="card stack">
        <dl class="facts">
          {Object.entries(facts).map(([name, value]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
        <h3>Webhook</h3>
        <Webhook repo={repo} />
      </div>
    </Section>
  );
}

function Toggle({ name, repo, reload }: Props & { name: keyof typeof SWITCHES }): JSX.Element {
  const [label, hint] = SWITCHES[name];
  const action = useAction((on: boolean) =>
    api(repoRoute(repo), { method: 'PATCH', body: { [name]: on } }).then(reload),
  );
  return (
    <>
      <div class="setting">
        <div>
          <strong>{label}</strong>
          <p class="muted">{hint}</p>
        </div>
        <Switch label={label} on={repo[name]} busy={action.busy} onChange={action.run} />
      </div>
      <Failure error={action.error} />
    </>
  );
}

function Limits({ repo, reload }: Props): JSX.Element {
  // Only what was typed is sent, so a default is not pinned and somebody else's change is not undone.
  const [typed, setTyped] = useState<Partial<Record<Limit, string>>>({});
  const [saved, setSaved] = useState(false);
  const action = useAction(async () => {
    const given = Object.entries(typed).map(([name, text]) => [name, text.trim()] as const);
    const wrong = given.filter(([, text]) => !/^\d*$/.test(text));
    if (wrong.length > 0) throw new Error(wrong.map(([name]) => `${name}: expected a whole number`).join('; '));
    const body = Object.fromEntries(given.map(([name, text]) => [name, text === '' ? null : Number(text)]));
    await api(repoRoute(repo), { method: 'PATCH', body });
    reload();
    setTyped({});
    setSaved(true);
  });
  const errors = errorsByField(action.error, LIMIT_NAMES);
  return (
    <Section title="Limits">
      <div class="card">
        <Form onSubmit={action.run}>
          <div class="fields">
            {LIMIT_NAMES.map((name) => (
              <TextField
                key={name}
                label={LIMITS[name][0]}
                hint={LIMITS[name][1]}
                error={errors[name]}
                inputMode="numeric"
                placeholder="The default"
                value={typed[name] ?? String(repo[name])}
                onChange={(text) => {
                  setTyped((old) => ({ ...old, [name]: text }));
                  setSaved(false);
                }}
              />
            ))}
          </div>
          {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
          <div class="actions">
            <button aria-busy={action.busy}>Save limits</button>
            <span class="muted" role="status">
              {saved && !action.error && 'Saved'}
            </span>
          </div>
        </Form>
      </div>
    </Section>
  );
}

function Removal({ repo }: { repo: RepoJson }): JSX.Element {
  const { route } = useLocation();
  const remove = (): Promise<void> => api(repoRoute(repo), { method: 'DELETE' }).then(() => route('/-/repos'));
  return (
    <div class="card setting">
      <div>
        <strong>Remove this repo</strong>
        <p class="muted">Nothing changes on its host.</p>
      </div>
      <Confirm verb="Remove" subject={repo.full_name} onConfirm={remove}>
        Its unfinished runs are cancelled, and its schedules, history, secrets and tokens go with it. This cannot be
        undone.
      </Confirm>
    </div>
  );
}
