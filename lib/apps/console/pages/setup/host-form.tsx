import type { JSX } from 'preact';
import type { HostJson } from '../../../../server/api/routes/hosts.ts';
import { api, path } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { CancelButton, errorsByField, Field, Form } from '../../ui/form.tsx';
import { HOST_TYPES, urlHint } from './host-types.ts';
import { SelectField, TextField, useDraft } from './parts.tsx';

const AUTHS: [string, string][] = [
  ['token', 'A token'],
  ['app', 'A GitHub App'],
];
const SIGN_IN: [string, string][] = [
  ['false', 'No'],
  ['true', 'Yes, with their personal token'],
];

/** Adds a host, or changes `host`. The API never returns a credential, so those fields start empty. */
export function HostForm({ host, onSaved }: { host?: HostJson; onSaved: (host: HostJson) => void }): JSX.Element {
  const initial = {
    name: host?.name ?? '',
    type: String(host?.type ?? 'github'),
    url: host?.url ?? '',
    auth: String(host?.auth ?? 'token'),
    token: '',
    app_id: '',
    private_key: '',
    webhook_secret: '',
    sign_in: String(host?.sign_in ?? false),
  };
  const [draft, bind] = useDraft(initial);
  const isApp = draft.type === 'github' && draft.auth === 'app';
  const fields: (keyof typeof draft)[] = [
    ...(host ? [] : (['name', 'type'] as const)),
    'url',
    ...(isApp ? (['app_id', 'private_key'] as const) : (['token'] as const)),
    'webhook_secret',
  ];
  const save = useAction(async () => {
    const body = {
      ...Object.fromEntries(fields.map((name) => [name, draft[name].trim() || undefined])),
      ...(draft.sign_in !== initial.sign_in && { sign_in: draft.sign_in === 'true' }),
    };
    const route = host ? path`/hosts/${host.name}` : '/hosts';
    onSaved(await api<HostJson>(route, { method: host ? 'PATCH' : 'POST', body }));
  });
  const errors = errorsByField(save.error, [...fields, 'sign_in']);
  const field = (name: keyof typeof draft) => ({ ...bind(name), error: errors[name] });
  const credential =
    host?.auth === draft.auth ? { hint: 'Leave it empty to keep the present one.' } : { required: true };
  return (
    <Form onSubmit={save.run}>
      {!host && <TextField label="Name" required hint="Repos name their host by it." {...field('name')} />}
      {!host && <SelectField label="Type" options={Object.entries(HOST_TYPES)} {...field('type')} />}
      <TextField
        label="Address"
        hint={host ? 'A new address needs the credential again.' : urlHint(draft.type)}
        {...field('url')}
      />
      {draft.type === 'github' && <SelectField label="Credential" options={AUTHS} {...field('auth')} />}
      {isApp ? (
        <>
          <TextField label="App id" {...credential} {...field('app_id')} />
          <Field label="Private key" hint={credential.hint} error={errors.private_key}>
            {(props) => (
              <textarea
                {...props}
                class="mono"
                rows={3}
                required={credential.required}
                autocomplete="off"
                spellcheck={false}
                value={draft.private_key}
                onInput={(event) => bind('private_key').onChange(event.currentTarget.value)}
              />
            )}
          </Field>
        </>
      ) : (
        <TextField label="Token" secret {...credential} {...field('token')} />
      )}
      <TextField
        label="Webhook secret"
        secret
        hint={host ? 'Leave it empty to keep the present one.' : 'Leave it empty, and Belfry makes one.'}
        {...field('webhook_secret')}
      />
      <SelectField label="Its users may sign in" options={SIGN_IN} {...field('sign_in')} />
      {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={save.busy}>
          {host ? 'Save' : 'Add host'}
        </button>
      </div>
    </Form>
  );
}
