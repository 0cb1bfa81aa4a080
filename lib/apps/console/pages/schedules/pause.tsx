import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ScheduleJson } from '../../../../server/api/shapes.ts';
import { api } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Failure } from '../../ui/feedback.tsx';
import { CancelButton, Dialog, errorsByField, Field, Form } from '../../ui/form.tsx';
import { TextField } from '../setup/parts.tsx';
import { scheduleRoute } from './links.ts';

interface Props {
  schedule: ScheduleJson;
  onDone: () => void;
}

export function PauseButton({ schedule, onDone }: Props): JSX.Element {
  const [open, setOpen] = useState(false);
  const done = (): void => {
    setOpen(false);
    onDone();
  };
  return (
    <>
      <button onClick={() => setOpen(true)}>Pause</button>
      {open && (
        <Dialog title={`Pause ${schedule.name}`} onClose={() => setOpen(false)}>
          <PauseForm schedule={schedule} onDone={done} />
        </Dialog>
      )}
    </>
  );
}

function PauseForm({ schedule, onDone }: Props): JSX.Element {
  const [until, setUntil] = useState('');
  const [note, setNote] = useState('');
  const { run, busy, error } = useAction(() => {
    const body = { active: false, paused_until: until, pause_note: note };
    return api(scheduleRoute(schedule), { method: 'PATCH', body }).then(onDone);
  });
  const errors = errorsByField(error, ['paused_until', 'pause_note']);
  return (
    <Form onSubmit={run}>
      <Field
        label="Resume on"
        hint="It resumes by itself when this day begins in the schedule's zone. Leave it empty to pause with no end"
        error={errors.paused_until}
      >
        {(props) => (
          <input {...props} type="date" value={until} onInput={(event) => setUntil(event.currentTarget.value)} />
        )}
      </Field>
      <TextField label="Note" hint="Why it is paused" error={errors.pause_note} value={note} onChange={setNote} />
      {errors[''] && <Failure error={error} />}
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={busy}>
          Pause
        </button>
      </div>
    </Form>
  );
}
