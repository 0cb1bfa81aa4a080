import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { PRESETS } from '../../../../formats/schedule-controls.ts';
import type { PreviewJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { query } from '../../api.ts';
import { useDebounced, useResource } from '../../hooks.ts';
import { Notice } from '../../ui/feedback.tsx';
import { formatTime } from '../../ui/time.tsx';
import { fromLocal, timeField, type Draft } from './draft.ts';
import { Choice, errorsByDraftField, Text, type Editor } from './fields.tsx';

const PRESET_BUTTONS = {
  Hourly: '0 * * * *',
  Daily: PRESETS.daily,
  Weekdays: '0 2 * * MON-FRI',
  Weekly: PRESETS.weekly,
  Monthly: PRESETS.monthly,
};
const KINDS = { entry: 'By cron entry', every: 'At an interval', at: 'Once' };
const PREVIEWED = ['entry', 'every', 'at', 'timezone', 'first_day', 'last_day', 'starts_at', 'ends_at', 'except'];
/** Keeps the preview's address within the 10 KB that API Gateway takes. */
const MAX_PREVIEWED_EXCEPT = 6000;
const ZONES = [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])];

/**
 * Asks the server for the draft's next times. The last result stays until the next arrives, so that nothing flickers
 * while the user types.
 */
export function usePreview(
  draft: Draft,
  org: string,
  saved?: ScheduleJson,
): { preview?: PreviewJson; errors: Editor['errors'] } {
  const route = useDebounced(previewRoute(draft, org, saved));
  const resource = useResource<PreviewJson>(route || undefined);
  const latest = useRef(resource);
  if (!route || resource.data || resource.error) latest.current = resource;
  const { data, error } = latest.current;
  return {
    preview: data,
    errors: data?.refusal ? { [draft.kind]: data.refusal } : errorsByDraftField(error, PREVIEWED),
  };
}

/** Empty until the draft says when it fires. */
function previewRoute(draft: Draft, org: string, saved?: ScheduleJson): string {
  const { entries = [], every, at } = timeField(draft);
  if (entries.length === 0 && !every && !at) return '';
  const { timezone, first_day, last_day, starts_at, ends_at, except, paused_until } = draft;
  // A saved interval that was given no start keeps counting from its anchor.
  const anchor = (every && !first_day && saved?.anchor) || undefined;
  const dates = {
    first_day,
    last_day,
    starts_at: starts_at ? fromLocal(starts_at) : anchor,
    ends_at: ends_at && fromLocal(ends_at),
    paused_until: paused_until && fromLocal(paused_until),
    ...(except.trim() && isPreviewable(except) && { except, org }),
  };
  return `/schedules/preview${query({ entries: entries.join('\n'), every, at, timezone, ...dates, seed: saved?.id })}`;
}

function isPreviewable(except: string): boolean {
  return query({ except }).length <= MAX_PREVIEWED_EXCEPT;
}

/** Says where the preview may differ from the saved schedule's times. */
export function previewNote({ kind, entry, except }: Draft, isNew: boolean): string {
  const isHashed = isNew && kind === 'entry' && /\bH\b/i.test(entry);
  return [
    isHashed && 'H gets its own value when you save.',
    !isPreviewable(except) && 'The list of excepted days is too long to preview, and applies once you save.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function TimingFields({ editor }: { editor: Editor }): JSX.Element {
  const { kind } = editor.draft;
  return (
    <>
      <div class="fields">
        <Choice editor={editor} name="kind" label="Fires" options={KINDS} />
        <Text editor={editor} name="timezone" label="Time zone" list="zones" placeholder="UTC" />
      </div>
      {kind === 'entry' && <EntryFields editor={editor} />}
      {kind === 'every' && (
        <Text
          editor={editor}
          name="every"
          label="Every"
          class="mono"
          required
          hint="Such as 14d, 90m or 2w at 02:30. It counts from the first day or the start, or else from now"
        />
      )}
      {kind === 'at' && <TimeField editor={editor} />}
      <datalist id="zones">
        {ZONES.map((zone) => (
          <option key={zone} value={zone} />
        ))}
      </datalist>
    </>
  );
}

/** The browser's picker shows nothing for a time with an offset, which the API also takes. */
function TimeField({ editor }: { editor: Editor }): JSX.Element {
  const [isPlain] = useState(/^(\d{4}-\d\d-\d\dT\d\d:\d\d)?$/.test(editor.draft.at));
  const field = { editor, name: 'at', label: 'At', required: true, hint: "In the schedule's zone" } as const;
  return isPlain ? <Text {...field} type="datetime-local" /> : <Text {...field} />;
}

/** One input for each entry. An error is shown under the last, since it may be about several. */
function EntryFields({ editor }: { editor: Editor }): JSX.Element {
  const entries = editor.draft.entry.split('\n');
  const setEntries = (next: string[]): void => editor.set('entry', next.join('\n'));
  const editorOf = (entry: string, index: number): Editor => ({
    draft: { ...editor.draft, entry },
    errors: index === entries.length - 1 ? editor.errors : {},
    set: (_name, value) => setEntries(entries.with(index, value)),
  });
  return (
    <>
      <div class="row presets" role="group" aria-label="Presets">
        <span>Presets</span>
        {Object.entries(PRESET_BUTTONS).map(([label, entry]) => (
          <button
            key={label}
            type="button"
            aria-pressed={entries.at(-1) === entry}
            onClick={() => setEntries(entries.with(-1, entry))}
          >
            {label}
          </button>
        ))}
      </div>
      {entries.map((entry, index) => (
        <div key={index} class="entry-row">
          <Text
            editor={editorOf(entry, index)}
            name="entry"
            label={index === 0 ? 'Cron entry' : `Cron entry ${index + 1}`}
            class="mono"
            required={index === 0}
            hint={index === 0 ? 'Minute, hour, day, month, weekday' : undefined}
          />
          {entries.length > 1 && (
            <button
              type="button"
              aria-label={`Remove entry ${index + 1}`}
              onClick={() => setEntries(entries.toSpliced(index, 1))}
            >
              Remove
            </button>
          )}
        </div>
      ))}
      <div class="row">
        <button type="button" onClick={() => setEntries([...entries, ''])}>
          Add another entry
        </button>
      </div>
    </>
  );
}

export function Preview({
  preview,
  error,
  note,
}: {
  preview?: PreviewJson;
  error?: string;
  note?: string;
}): JSX.Element {
  return (
    <aside class="card stack preview" aria-label="Preview">
      <h3>Next five times</h3>
      <p aria-live="polite" class={preview ? undefined : 'muted'}>
        {preview?.description ?? error ?? 'They appear once the times and the zone are valid.'}
      </p>
      {preview && (
        <ol>
          <li class="muted">
            <small>{preview.timezone}</small>
            <small>Your time</small>
          </li>
          {preview.next.map((time) => (
            <li key={time}>
              <span>{formatTime(time, preview.timezone)}</span>
              <span class="muted">{formatTime(time)}</span>
            </li>
          ))}
        </ol>
      )}
      {preview?.next.length === 0 && <Notice tone="warn">It has no time left to fire.</Notice>}
      {preview?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      {preview && note && <small class="muted">{note}</small>}
    </aside>
  );
}
