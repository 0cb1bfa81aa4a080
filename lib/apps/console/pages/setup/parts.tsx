import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Empty } from '../../ui/feedback.tsx';
import { Field } from '../../ui/form.tsx';

export interface Bound {
  value: string;
  onChange: (value: string) => void;
}

/** A form's values, and a way to tie one of them to a field. */
export function useDraft<Name extends string>(
  initial: Record<Name, string>,
): [Record<Name, string>, (name: Name) => Bound] {
  const [draft, setDraft] = useState(initial);
  return [
    draft,
    (name) => ({ value: draft[name], onChange: (value) => setDraft((old) => ({ ...old, [name]: value })) }),
  ];
}

interface Labelled extends Bound {
  label: string;
  hint?: ComponentChildren;
  error?: string;
}

type TextProps = Labelled & {
  required?: boolean;
  readOnly?: boolean;
  placeholder?: string;
  inputMode?: 'numeric';
  secret?: boolean;
};

const PLAIN = { type: 'text', autocomplete: 'off' } as const;
/** A browser ignores `off` on a password, and would fill in the token that it has saved for the console itself. */
const SECRET = { type: 'password', autocomplete: 'new-password' } as const;

export function TextField({ label, hint, error, onChange, secret, ...input }: TextProps): JSX.Element {
  return (
    <Field label={label} hint={hint} error={error}>
      {(props) => (
        <input
          {...props}
          {...input}
          {...(secret ? SECRET : PLAIN)}
          autocapitalize="off"
          spellcheck={false}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export function SelectField({
  options,
  value,
  onChange,
  ...field
}: Labelled & { options: [value: string, label: string][] }): JSX.Element {
  return (
    <Field {...field}>
      {(props) => (
        <select {...props} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
          {options.map(([option, label]) => (
            <option key={option} value={option}>
              {label}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

/**
 * Text with a Copy button. Where the browser withholds the clipboard, as over plain HTTP, the text is selected instead.
 */
export function Copyable({ what, text }: { what: string; text: string }): JSX.Element {
  const code = useRef<HTMLElement>(null);
  const [feedback, setFeedback] = useState('');
  const button = useRef<HTMLButtonElement>(null);
  // In a dialog, this replaces the form that had the focus, so it takes the focus.
  useEffect(() => {
    if (button.current?.closest('dialog')) button.current.focus();
  }, []);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setFeedback('Copied');
    } catch {
      if (code.current) getSelection()?.selectAllChildren(code.current);
      setFeedback('Selected');
    }
  };
  return (
    <div class="copyable">
      <code ref={code}>{text}</code>
      <button ref={button} type="button" aria-live="polite" onClick={() => void copy()} onBlur={() => setFeedback('')}>
        {feedback || 'Copy'}
        <span class="hidden"> {what}</span>
      </button>
    </div>
  );
}

export function DoneButton(): JSX.Element {
  return (
    <div class="actions">
      <button type="button" class="primary" onClick={(event) => event.currentTarget.closest('dialog')?.close()}>
        Done
      </button>
    </div>
  );
}

/** A column named '' holds buttons, and its heading is shown only to screen readers. */
export function Table({ columns, children }: { columns: string[]; children: ComponentChildren }): JSX.Element {
  return (
    <table>
      <thead>
        <tr>
          {columns.map((name) => (
            <th key={name}>{name || <span class="hidden">Actions</span>}</th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

/** Shows who created something, and with which credential, since names are not unique. */
export function CreatedBy({ of }: { of: { created_by: string; created_via: string } }): JSX.Element | null {
  if (!of.created_by) return null;
  return (
    <span class="muted">
      by {of.created_by}
      {of.created_via && ` (${of.created_via})`}
    </span>
  );
}

export function AdminsOnly({ to }: { to: string }): JSX.Element {
  return <Empty title="This page is for admins">Ask an admin to {to}, or sign in with a token that may.</Empty>;
}

/** The empty state of a paged list. The server filters each page, so an empty page does not prove the list empty. */
export function EmptyList(props: { paged: boolean; title: string; children: ComponentChildren }): JSX.Element {
  if (props.paged) return <Empty title="Nothing on this page">The buttons below lead to the others.</Empty>;
  return <Empty title={props.title}>{props.children}</Empty>;
}
