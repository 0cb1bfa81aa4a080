import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { splitEventLine, writeRange } from '../../../../formats/calendar/event-line.ts';
import { decodeIcs, icsTooLarge, MAX_ICS_FILE_BYTES } from '../../../../formats/calendar/file-text.ts';
import type { CalendarJson } from '../../../../server/api/shapes/calendars.ts';
import { api, path } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Failure, Notice } from '../../ui/feedback.tsx';
import { CancelButton, Dialog, errorsByField, Field, Form } from '../../ui/form.tsx';
import { DoneButton, TextField } from '../setup/parts.tsx';

interface Props {
  org: string;
  /** Missing for a new one. */
  calendar?: CalendarJson;
  onSaved: (calendar: CalendarJson) => void;
  onClose: () => void;
}

async function readFile(file: File): Promise<string> {
  if (file.size > MAX_ICS_FILE_BYTES) throw icsTooLarge();
  return decodeIcs(new Uint8Array(await file.arrayBuffer()));
}

/** The API counts events from 0, and the user sees lines. */
function withLinesQuoted(error: Error, lines: string[]): Error {
  const quote = (_: string, index: string): string => `events: "${lines[Number(index)]?.split(' ')[0]}": `;
  return new Error([...new Set(error.message.replace(/\bevents\.(\d+)[.\w]*: /g, quote).split('; '))].join('; '));
}

export function CalendarEditor({ org, calendar, onSaved, onClose }: Props): JSX.Element {
  const [name, setName] = useState('');
  const [file, setFile] = useState<File>();
  const [text, setText] = useState(
    () => calendar?.events.map((event) => `${writeRange(event)} ${event.reason}`.trim()).join('\n') ?? '',
  );
  const [saved, setSaved] = useState<CalendarJson>();
  const lines = text.split('\n').filter((line) => line.trim());
  const { run, busy, error } = useAction(async () => {
    const body = file
      ? { ics: await readFile(file) }
      : { events: lines.map(splitEventLine), horizon: calendar?.horizon };
    const reply = calendar
      ? await api<CalendarJson>(path`/calendars/${org}/${calendar.name}`, { method: 'PUT', body })
      : await api<CalendarJson>(path`/calendars/${org}`, { method: 'POST', body: { name, ...body } });
    setSaved(reply);
  });
  const errors = errorsByField(error && withLinesQuoted(error, lines), ['name', 'ics', 'events']);
  const close = (): void => {
    onClose();
    if (saved) onSaved(saved);
  };
  const form = (
    <Form onSubmit={run}>
      {!calendar && <TextField label="Name" required error={errors.name} value={name} onChange={setName} />}
      <Field
        label="File"
        hint="An .ics file, as Google Calendar and Outlook save it. It replaces all the days"
        error={errors.ics}
      >
        {(props) => (
          <input
            {...props}
            type="file"
            accept=".ics,.ical,text/calendar"
            onChange={(event) => setFile(event.currentTarget.files?.[0])}
          />
        )}
      </Field>
      {!file && (
        <Field label="Days" hint="Or a date or a range on each line, and then its reason" error={errors.events}>
          {(props) => (
            <textarea
              {...props}
              class="mono"
              rows={8}
              spellcheck={false}
              placeholder={'2027-05-01 May Day\n2027-12-20..2028-01-03 Year-end freeze'}
              value={text}
              onInput={(event) => setText(event.currentTarget.value)}
            />
          )}
        </Field>
      )}
      <Failure error={errors[''] ? new Error(errors['']) : undefined} />
      <div class="actions">
        <CancelButton />
        <button class="primary" disabled={busy}>
          Save
        </button>
      </div>
    </Form>
  );
  return (
    <Dialog title={calendar ? `Change ${calendar.name}` : `Add a calendar to ${org}`} onClose={close}>
      {saved ? <Saved calendar={saved} /> : form}
    </Dialog>
  );
}

/** What was left out of a file is only in the reply to its upload, so it is shown here. */
function Saved({ calendar: { event_count: count, warnings } }: { calendar: CalendarJson }): JSX.Element {
  return (
    <>
      <Notice tone="good">
        Saved, with {count} event{count === 1 ? '' : 's'}.
      </Notice>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <DoneButton />
    </>
  );
}
