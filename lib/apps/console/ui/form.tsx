import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { useAction } from '../hooks.ts';
import { Failure, sentence } from './feedback.tsx';

export function Form({ onSubmit, children }: { onSubmit: () => void; children: ComponentChildren }): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return <form onSubmit={submit}>{children}</form>;
}

export interface ControlProps {
  id: string;
  'aria-describedby': string;
  'aria-invalid': boolean;
}

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  error?: string;
  children: (props: ControlProps) => ComponentChildren;
}

export function Field({ label, hint, error, children }: FieldProps): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, 'aria-describedby': `${id}-note`, 'aria-invalid': Boolean(error) })}
      <small id={`${id}-note`} class={error ? 'error' : 'muted'} aria-live="polite">
        {error ? sentence(error) : hint}
      </small>
    </div>
  );
}

/**
 * Splits an API error such as `name: why; entry: why` by field. A part that names none of `fields` continues the part
 * before it, or goes under `''` if it comes first.
 */
export function errorsByField(error: Error | undefined, fields: readonly string[]): Record<string, string | undefined> {
  const found: Record<string, string> = {};
  let field = '';
  for (const part of error?.message.split('; ') ?? []) {
    const [prefix = '', name = ''] = /^(\w+)[\w.-]*: /.exec(part) ?? [];
    if (fields.includes(name)) field = name;
    found[field] = [found[field], fields.includes(name) ? part.slice(prefix.length) : part].filter(Boolean).join('; ');
  }
  return found;
}

export function Switch(props: {
  label: string;
  on: boolean;
  busy?: boolean;
  onChange: (on: boolean) => void;
}): JSX.Element {
  const { label, on, busy, onChange } = props;
  return (
    <button
      type="button"
      class="switch"
      role="switch"
      aria-label={label}
      aria-checked={on}
      aria-busy={busy}
      onClick={() => onChange(!on)}
    />
  );
}

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose: () => void;
  children: ComponentChildren;
}): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}

/** Closes the dialog instead of unmounting it, so that the browser returns the focus to the button that opened it. */
export function CancelButton(): JSX.Element {
  return (
    <button type="button" onClick={(event) => event.currentTarget.closest('dialog')?.close()}>
      Cancel
    </button>
  );
}

interface ConfirmProps {
  /** The label of both buttons, such as `Remove`. */
  verb: string;
  /** What it acts on, such as a name. */
  subject: string;
  onConfirm: () => Promise<unknown>;
  /** The consequences. */
  children: ComponentChildren;
}

/** A button that asks for confirmation, for an action that cannot be undone. */
export function Confirm({ verb, subject, onConfirm, children }: ConfirmProps): JSX.Element {
  const [open, setOpen] = useState(false);
  const action = useAction(() => onConfirm().then(() => setOpen(false)));
  return (
    <>
      <button type="button" class="danger" aria-label={`${verb} ${subject}`} onClick={() => setOpen(true)}>
        {verb}
      </button>
      {open && (
        <Dialog title={`${verb} ${subject}?`} onClose={() => setOpen(false)}>
          <p>{children}</p>
          <Failure error={action.error} />
          <div class="actions">
            <CancelButton />
            <button type="button" class="primary danger" disabled={action.busy} onClick={() => action.run()}>
              {verb}
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
