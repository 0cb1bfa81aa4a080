import type { InputHTMLAttributes, JSX } from 'preact';
import { errorsByField, Field } from '../../ui/form.tsx';
import { NO_ALERTS, SHOWN_IN, type Draft } from './draft.ts';

/** What the fields of the schedule form share: the draft, its errors by field, and a way to change it. */
export interface Editor {
  draft: Draft;
  errors: Record<string, string | undefined>;
  set: (name: keyof Draft, value: string) => void;
}

/** Splits an API error by the inputs that have these names. The rest goes under `''`. */
export function errorsByDraftField(error: Error | undefined, names: string[]): Editor['errors'] {
  const errors = Object.entries(errorsByField(error, [...names, ...Object.keys(SHOWN_IN)]));
  return Object.fromEntries(errors.map(([name, message]) => [SHOWN_IN[name] ?? name, message]));
}

interface FieldProps {
  editor: Editor;
  name: keyof Draft;
  label: string;
  hint?: string;
}

export function Text({ editor, name: given, label, hint, ...input }: FieldProps & InputHTMLAttributes): JSX.Element {
  const name: keyof Draft = given;
  return (
    <Field label={label} hint={hint} error={editor.errors[name]}>
      {(props) => (
        <input
          {...input}
          {...props}
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          value={editor.draft[name]}
          onInput={(event) => editor.set(name, event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export function Choice({
  editor,
  name,
  label,
  hint,
  options,
}: FieldProps & { options: Record<string, string> }): JSX.Element {
  return (
    <Field label={label} hint={hint} error={editor.errors[name]}>
      {(props) => (
        <select {...props} value={editor.draft[name]} onChange={(event) => editor.set(name, event.currentTarget.value)}>
          {Object.entries(options).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export const OVERLAP = { allow: 'Run anyway', skip: 'Skip', queue: 'Wait for it', replace: 'Cancel it and run' };
export const CATCH_UP = { none: 'Run none', latest: 'Run the latest', all: 'Run them all' };
export const TARGET = { runners: "Belfry's runners", host: "The git host's CI" };
const DEFAULT = { '': 'Default' };

export function ControlFields({ editor, canForward }: { editor: Editor; canForward: boolean }): JSX.Element {
  return (
    <fieldset class="card stack">
      <legend>Controls</legend>
      <div class="fields">
        <Choice
          editor={editor}
          name="overlap"
          label="If the last run is unfinished"
          options={{ ...DEFAULT, ...OVERLAP }}
        />
        <Choice editor={editor} name="catch_up" label="If times were missed" options={{ ...DEFAULT, ...CATCH_UP }} />
        <Choice
          editor={editor}
          name="skip_unchanged"
          label="If there is no new commit"
          options={{ ...DEFAULT, false: 'Run anyway', true: 'Skip' }}
        />
        <Text
          editor={editor}
          name="jitter"
          label="Jitter"
          placeholder="Default"
          hint="A fixed delay of up to, say, 10m"
        />
        <Text
          editor={editor}
          name="pause_after_failures"
          label="Pause after failures"
          type="number"
          min={0}
          max={1000}
          placeholder="Default"
          hint={`In a row; 0 for never${editor.draft.target === 'host' ? '. Builds on the host count once you have typed it' : ''}`}
        />
        {canForward && <Choice editor={editor} name="target" label="Runs on" options={TARGET} />}
      </div>
    </fieldset>
  );
}

export function DateFields({ editor }: { editor: Editor }): JSX.Element {
  return (
    <fieldset class="card stack">
      <legend>Dates</legend>
      <Text
        editor={editor}
        name="except"
        label="Except"
        placeholder="None"
        hint="Days to skip: dates, ranges and the org's calendars, such as 2027-05-01, 2027-12-20..2028-01-03, holidays"
      />
      <div class="fields">
        <Text editor={editor} name="first_day" label="First day" type="date" hint="Optional, in the schedule's zone" />
        <Text editor={editor} name="last_day" label="Last day" type="date" hint="Optional, in the schedule's zone" />
        <Text editor={editor} name="starts_at" label="Starts" type="datetime-local" hint="Optional, in your zone" />
        <Text editor={editor} name="ends_at" label="Ends" type="datetime-local" hint="Optional, in your zone" />
        <Text
          editor={editor}
          name="paused_until"
          label="Pause until"
          type="datetime-local"
          hint="Optional, in your zone"
        />
      </div>
    </fieldset>
  );
}

export function FailureFields({ editor }: { editor: Editor }): JSX.Element {
  return (
    <fieldset class="card stack">
      <legend>Retries and alerts</legend>
      <div class="fields">
        <Text
          editor={editor}
          name="retries"
          label="Retries"
          type="number"
          min={0}
          placeholder="0"
          hint="How often failed jobs run again"
        />
        <Text
          editor={editor}
          name="retry_delay"
          label="Retry delay"
          placeholder="None"
          hint="The wait before each, such as 10m"
        />
        <Text
          editor={editor}
          name="expect_success_within"
          label="Expect success within"
          placeholder="No limit"
          hint="Alerts if nothing succeeds for, say, 26h"
        />
      </div>
      <div class="fields">
        <Text
          editor={editor}
          name="alerts"
          label="Send alerts to"
          placeholder="All that cover this repo"
          hint={`Names of destinations, with commas between them, or ${NO_ALERTS}`}
        />
      </div>
    </fieldset>
  );
}
