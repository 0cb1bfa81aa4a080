import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { RepoJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { Form } from '../../ui/form.tsx';
import { errorsByInput, InputFields, inputsToSend } from '../../ui/inputs.tsx';
import { BLANK, changedFields, toDraft, type Draft } from './draft.ts';
import { ControlFields, DateFields, errorsByDraftField, FailureFields, Text, type Editor } from './fields.tsx';
import { scheduleRoute } from './links.ts';
import { Preview, previewNote, TimingFields, usePreview } from './timing.tsx';
import { useWorkflows, WorkflowFields } from './workflow.tsx';

interface FormProps {
  repo: RepoJson;
  /** The schedule to edit. Without it, the form adds a new one. */
  schedule?: ScheduleJson;
  /** Where Cancel leads. */
  back: string;
  onSaved: (schedule: ScheduleJson) => void;
}

export function ScheduleForm({ repo, schedule, back, onSaved }: FormProps): JSX.Element {
  const [before] = useState(schedule && toDraft(schedule));
  const [draft, setDraft] = useState(before ?? BLANK);
  const [sent, setSent] = useState(draft);
  const [hasTypedLimit, setHasTypedLimit] = useState(false);
  const [inputs, setInputs] = useState<ScheduleJson['inputs']>();
  const { preview, errors: previewErrors } = usePreview(draft, repo.org, schedule);
  const workflows = useWorkflows(repo, draft);
  const declared = workflows.chosen?.error === '' ? workflows.chosen.inputs : undefined;
  const values = inputs ?? schedule?.inputs ?? {};

  const save = useAction(async () => {
    setSent(draft);
    // Inputs are sent only if the workflow can be read, and the user has changed the inputs or the workflow.
    const hasNewInputs = declared && (inputs ?? draft.workflow !== before?.workflow);
    // A forward's failed builds count only toward its own limit, so one that was typed is sent even if it is the default.
    const forced = before && hasTypedLimit && draft.target === 'host' ? ['pause_after_failures'] : [];
    const body = {
      ...changedFields(draft, before, forced),
      ...(hasNewInputs && { inputs: inputsToSend(declared, values) }),
    };
    const route = schedule ? scheduleRoute(schedule) : path`/schedules/${repo.org}/${repo.name}`;
    onSaved(await api<ScheduleJson>(route, { method: schedule ? 'PATCH' : 'POST', body }));
  });

  const fromFile = schedule?.source === 'workflow';
  const { '': general, ...fieldErrors } = errorsByDraftField(save.error, Object.keys(BLANK));
  // A field keeps the error of the last save until the user changes it.
  const stillInvalid = Object.entries(fieldErrors).filter(
    ([name]) => draft[name as keyof Draft] === sent[name as keyof Draft],
  );
  const editor: Editor = {
    draft,
    errors: { ...previewErrors, ...Object.fromEntries(stillInvalid) },
    set: (name, value) => {
      if (name === 'pause_after_failures') setHasTypedLimit(true);
      setDraft((old) => ({ ...old, [name]: value }));
    },
  };
  const fields = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (save.error) fields.current?.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
  }, [save.error]);

  return (
    <Form onSubmit={save.run}>
      <div class="schedule-form" ref={fields}>
        {fromFile ? (
          <Notice tone="info">
            Its name, entry, zone and branch come from <code>{schedule.workflow}</code>. Change them there.
          </Notice>
        ) : (
          <div class="card stack">
            <Text editor={editor} name="name" label="Name" required placeholder="nightly" />
            <TimingFields editor={editor} />
            <WorkflowFields editor={editor} repo={repo} workflows={workflows} />
          </div>
        )}
        <Preview preview={preview} error={previewErrors['']} note={previewNote(draft, !schedule)} />
        {declared && declared.length > 0 && (
          <fieldset class="card stack">
            <legend>Inputs</legend>
            <InputFields declared={declared} values={values} onChange={setInputs} errors={errorsByInput(save.error)} />
          </fieldset>
        )}
        <ControlFields editor={editor} canForward={repo.host !== 'git'} />
        <DateFields editor={editor} />
        <FailureFields editor={editor} />
        {general && <Notice tone="bad">{sentence(general)}</Notice>}
        <div class="actions">
          <button class="primary" disabled={save.busy}>
            {schedule ? 'Save' : 'Add schedule'}
          </button>
          <a class="button" href={back}>
            Cancel
          </a>
        </div>
      </div>
    </Form>
  );
}
