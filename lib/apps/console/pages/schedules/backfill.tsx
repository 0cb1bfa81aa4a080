import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { DAY, toSeconds } from '../../../../base/clock.ts';
import type { BackfillJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { api } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Failure, Notice } from '../../ui/feedback.tsx';
import { CancelButton, Dialog, Field, Form } from '../../ui/form.tsx';
import { formatTime } from '../../ui/time.tsx';
import { fromLocal, toLocal } from './draft.ts';
import { scheduleRoute } from './links.ts';

interface Props {
  schedule: ScheduleJson;
  onDone: () => void;
}

export function Backfill({ schedule, onDone }: Props): JSX.Element {
  const [open, setOpen] = useState(false);
  const done = (): void => {
    setOpen(false);
    onDone();
  };
  return (
    <>
      <button onClick={() => setOpen(true)}>Backfill</button>
      {open && (
        <Dialog title={`Backfill ${schedule.name}`} onClose={() => setOpen(false)}>
          <BackfillForm schedule={schedule} onDone={done} />
        </Dialog>
      )}
    </>
  );
}

/** Nothing runs until a dry run of the same range has been shown. */
function BackfillForm({ schedule, onDone }: Props): JSX.Element {
  const [range, setRange] = useState({
    from: toLocal(toSeconds(Date.now() - DAY)),
    to: toLocal(toSeconds(Date.now())),
  });
  const [dryRun, setDryRun] = useState<{ range: typeof range; plan: BackfillJson[] }>();
  const plan = dryRun?.range === range ? dryRun.plan : undefined;
  const due = plan?.filter(({ action }) => action === 'run') ?? [];
  const { run, busy, error } = useAction(async () => {
    const body = { from: fromLocal(range.from), to: fromLocal(range.to), dry_run: due.length === 0 };
    const answer = await api<BackfillJson[]>(`${scheduleRoute(schedule)}/backfill`, { method: 'POST', body });
    if (body.dry_run) setDryRun({ range, plan: answer });
    else onDone();
  });
  const ends = new Set([due[0], due.at(-1)].flatMap((slot) => (slot ? formatTime(slot.scheduled_for) : [])));
  return (
    <Form onSubmit={run}>
      <p>Runs the past times that started nothing. Times are in your zone.</p>
      {(['from', 'to'] as const).map((end) => (
        <Field key={end} label={end === 'from' ? 'From' : 'To'}>
          {(props) => (
            <input
              {...props}
              type="datetime-local"
              required
              value={range[end]}
              onInput={(event) => setRange({ ...range, [end]: event.currentTarget.value })}
            />
          )}
        </Field>
      ))}
      {plan && (
        <Notice tone="info">
          {due.length} of {plan.length} would run{due.length > 0 && `: ${[...ends].join(' to ')}`}.
        </Notice>
      )}
      <Failure error={error} />
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={busy}>
          {due.length > 0 ? `Run ${due.length}` : 'Dry run'}
        </button>
      </div>
    </Form>
  );
}
