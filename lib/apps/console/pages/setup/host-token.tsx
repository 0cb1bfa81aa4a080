import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { Confirm, errorsByField, Form } from '../../ui/form.tsx';
import { Section } from '../../ui/page.tsx';
import { SelectField, TextField } from './parts.tsx';

const LEVELS: [RepoJson['host_token'], string][] = [
  ['none', 'None'],
  ['read', 'Read'],
  ['write', 'Read and write'],
];

export function HostToken({ repo, reload }: { repo: RepoJson; reload: () => void }): JSX.Element {
  // Only what was changed is sent, so somebody else's change is not undone.
  const [level, setLevel] = useState<string>();
  const [token, setToken] = useState('');
  const [saved, setSaved] = useState(false);
  const change = (body: object): Promise<void> =>
    api(path`/repos/${repo.org}/${repo.name}`, { method: 'PATCH', body }).then(reload);
  const action = useAction(async () => {
    setSaved(false);
    await change({ host_token: level, supplied_token: token.trim() || undefined });
    setLevel(undefined);
    setToken('');
    setSaved(true);
  });
  const errors = errorsByField(action.error, ['host_token', 'supplied_token']);
  return (
    <Section title="Host token">
      <div class="card">
        <Form onSubmit={action.run}>
          <div class="fields">
            <SelectField
              label="Access to the host"
              hint="What jobs may do on the git host with github.token. Every admin of this repo can then do the same."
              error={errors.host_token}
              options={LEVELS}
              value={level ?? repo.host_token}
              onChange={setLevel}
            />
            <TextField
              secret
              label="Supplied token"
              hint="For a host without a GitHub App. Jobs get it as it is: it is neither narrowed nor revoked."
              error={errors.supplied_token}
              placeholder={repo.has_supplied_token ? 'Set; type another to replace it' : 'Not set'}
              value={token}
              onChange={setToken}
            />
          </div>
          {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
          <div class="actions">
            <button aria-busy={action.busy}>Save host token</button>
            <span class="muted" role="status">
              {saved && level === undefined && !token && 'Saved'}
            </span>
          </div>
        </Form>
      </div>
      {repo.has_supplied_token && (
        <div class="card setting">
          <div>
            <strong>Remove the supplied token</strong>
            <p class="muted">It stays valid until you revoke it on the host.</p>
          </div>
          <Confirm verb="Remove" subject="the supplied token" onConfirm={() => change({ supplied_token: null })}>
            Jobs of this repo will no longer be able to call its host.
          </Confirm>
        </div>
      )}
    </Section>
  );
}
