import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { PRESETS } from '../../../../formats/schedule-controls.ts';
import type { PreviewJson } from '../../../../server/api/shapes.ts';
import { query } from '../../api.ts';
import { useDebounced, useResource } from '../../hooks.ts';
import { Notice } from '../../ui/feedback.tsx';
import { errorsByField } from '../../ui/form.tsx';
import { formatTime } from '../../ui/time.tsx';
import type { Draft } from './draft.ts';
import { Text, type Editor } from './fields.tsx';

const PRESET_BUTTONS = {
  Hourly: '0 * * * *',
  Daily: PRESETS.daily,
  Weekdays: '0 2 * * MON-FRI',
  Weekly: PRESETS.weekly,
  Monthly: PRESETS.monthly,
};
const ZONES = [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])];

/**
 * Asks the server for the entry's next times. The last result stays until the next arrives, so that nothing flickers
 * while the user types.
 */
export function usePreview(
  { entry, timezone }: Draft,
  seed?: number,
): { preview?: PreviewJson; errors: Editor['errors'] } {
  const route = useDebounced(entry.trim() && `/schedules/preview${query({ entry, timezone, seed })}`);
  const resource = useResource<PreviewJson>(route || undefined);
  const latest = useRef(resource);
  if (!route || resource.data || resource.error) latest.current = resource;
  const { data, error } = latest.current;
  return {
    preview: data,
    errors: data?.refusal ? { entry: data.refusal } : errorsByField(error, ['entry', 'timezone']),
  };
}

export function TimingFields({ editor }: { editor: Editor }): JSX.Element {
  return (
    <>
      <div class="row presets" role="group" aria-label="Presets">
        <span>Presets</span>
        {Object.entries(PRESET_BUTTONS).map(([label, entry]) => (
          <button
            key={label}
            type="button"
            aria-pressed={editor.draft.entry === entry}
            onClick={() => editor.set('entry', entry)}
          >
            {label}
          </button>
        ))}
      </div>
      <div class="fields">
        <Text
          editor={editor}
          name="entry"
          label="Cron entry"
          class="mono"
          required
          hint="Minute, hour, day, month, weekday"
        />
        <Text editor={editor} name="timezone" label="Time zone" list="zones" placeholder="UTC" />
      </div>
      <datalist id="zones">
        {ZONES.map((zone) => (
          <option key={zone} value={zone} />
        ))}
      </datalist>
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
        {preview?.description ?? error ?? 'They appear once the entry and zone are valid.'}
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
      {preview?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      {preview && note && <small class="muted">{note}</small>}
    </aside>
  );
}
