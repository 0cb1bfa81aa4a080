import type { JSX } from 'preact';
import { asText } from '../../../base/text.ts';
import type { WorkflowJson } from '../../../server/api/shapes.ts';
import { Field, type ControlProps } from './form.tsx';

type Declared = WorkflowJson['inputs'][number];

/** Holds only what the user has set, so that the rest follows the workflow's defaults as they change. */
export type InputValues = Record<string, unknown>;

interface InputFieldsProps {
  declared: Declared[];
  values: InputValues;
  onChange: (values: InputValues) => void;
  /** By the input's name. */
  errors?: Record<string, string | undefined>;
}

export function InputFields({ declared, values, onChange, errors = {} }: InputFieldsProps): JSX.Element | null {
  if (declared.length === 0) return null;
  return (
    <div class="fields">
      {declared.map((input) => {
        const others = Object.entries(values).filter(([name]) => !isSame(name, input.name));
        const set = (value: unknown): void => onChange(Object.fromEntries([...others, [input.name, value]]));
        const hint = [input.description, isNeeded(input) && '(required)'].filter(Boolean).join(' ');
        return (
          <Field key={input.name} label={input.name} hint={hint} error={lookUp(errors, input.name)}>
            {(props) => <Control {...{ props, input, set }} value={lookUp(values, input.name) ?? input.default} />}
          </Field>
        );
      })}
    </div>
  );
}

/** What to send: nothing that the workflow does not declare, and a required box that was left unticked as false. */
export function inputsToSend(declared: Declared[], values: InputValues): InputValues {
  return Object.fromEntries(
    declared.flatMap((input) => {
      const unticked = input.type === 'boolean' && input.required && input.default === undefined;
      const value = lookUp(values, input.name) ?? (unticked ? false : '');
      return value === '' ? [] : [[input.name, value]];
    }),
  );
}

/** The sentences of an API error that are about one input, by its name. */
export function errorsByInput(error: Error | undefined): Record<string, string | undefined> {
  const sentences = error?.message.matchAll(/The input "([^"]+)" .*?\.(?= The |$)/g) ?? [];
  return Object.fromEntries([...sentences].map(([sentence, name = '']) => [name, sentence]));
}

function Control(given: {
  props: ControlProps;
  input: Declared;
  value: unknown;
  set: (value: unknown) => void;
}): JSX.Element {
  const { props, input, value, set } = given;
  const text = textOf(value);
  if (input.type === 'boolean') {
    const checked = isSame(text, 'true');
    return <input {...props} type="checkbox" checked={checked} onChange={() => set(!checked)} />;
  }
  const common = { ...props, value: text, 'aria-required': isNeeded(input) };
  if (input.options) {
    const options = new Set([...(input.default === undefined ? [''] : []), ...input.options, text]);
    return (
      <select {...common} onChange={(event) => set(event.currentTarget.value)}>
        {[...options].map((option) => (
          <option key={option}>{option}</option>
        ))}
      </select>
    );
  }
  return (
    <input
      {...common}
      inputMode={input.type === 'number' ? 'decimal' : undefined}
      placeholder={textOf(input.default)}
      onInput={(event) => set(event.currentTarget.value)}
    />
  );
}

function isNeeded(input: Declared): boolean {
  return input.required && input.type !== 'boolean' && textOf(input.default) === '';
}

function textOf(value: unknown = ''): string {
  return asText(value);
}

function isSame(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function lookUp<T>(record: Record<string, T>, name: string): T | undefined {
  return Object.entries(record).find(([key]) => isSame(key, name))?.[1];
}
