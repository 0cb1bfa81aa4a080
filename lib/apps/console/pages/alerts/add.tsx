import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { AddedDestinationJson, DestinationJson } from '../../../../server/api/shapes.ts';
import { api } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { CancelButton, Dialog, errorsByField, Form } from '../../ui/form.tsx';
import { Copyable, DoneButton, SelectField, TextField, useDraft } from '../setup/parts.tsx';
import { listRoute } from './routes.ts';

export const TYPE_LABELS: Record<DestinationJson['type'], string> = {
  slack: 'Slack or compatible',
  webhook: 'Signed webhook',
  email: 'Mail',
};

const ADDRESS_HINTS: Record<string, string> = {
  slack: "The URL of an incoming webhook of Slack, Mattermost or Rocket.Chat, or Discord's with /slack at its end.",
  webhook: 'The URL that the JSON is posted to.',
  email: 'One mail address.',
};

export function AddDestination(props: { scope: string; onAdded: () => void; onClose: () => void }): JSX.Element {
  const [draft, bind] = useDraft({ name: '', type: 'slack', address: '' });
  const [added, setAdded] = useState<AddedDestinationJson>();
  const { run, busy, error } = useAction(async () => {
    setAdded(await api(listRoute(props.scope), { method: 'POST', body: draft }));
    props.onAdded();
  });
  const errors = errorsByField(error, ['name', 'address']);
  return (
    <Dialog title={added ? `Added ${added.name}` : 'Add destination'} onClose={props.onClose}>
      {added ? (
        <NextSteps added={added} />
      ) : (
        <Form onSubmit={run}>
          <TextField
            label="Name"
            required
            hint="Schedules pick it by this name."
            error={errors.name}
            {...bind('name')}
          />
          <SelectField label="Type" options={Object.entries(TYPE_LABELS)} {...bind('type')} />
          <TextField
            label="Address"
            required
            secret={draft.type !== 'email'}
            hint={`${ADDRESS_HINTS[draft.type]} It cannot be read back.`}
            error={errors.address}
            {...bind('address')}
          />
          {errors[''] && <Notice tone="bad">{sentence(errors[''])}</Notice>}
          <div class="actions">
            <CancelButton />
            <button class="primary" disabled={busy}>
              Add
            </button>
          </div>
        </Form>
      )}
    </Dialog>
  );
}

function NextSteps({ added: { type, secret, warnings } }: { added: AddedDestinationJson }): JSX.Element {
  return (
    <>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {sentence(warning)}.
        </Notice>
      ))}
      {secret && (
        <>
          <p>The receiver checks signatures with this secret. Copy it now: it is not shown again.</p>
          <Copyable what="the signing secret" text={secret} />
        </>
      )}
      {type === 'email' && warnings.length === 0 && <p>A new address has to confirm the mail from AWS first.</p>}
      <p>Use its Test button to see that alerts arrive.</p>
      <DoneButton />
    </>
  );
}
