/** Form fields for the inputs that a workflow declares. Input names are not case-sensitive. */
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
        const others = Object.entries(values).filter(([name]) => !equalsIgnoringCase(name, input.name));
        const set = (value: unknown): void => onChange(Object.fromEntries([...others, [input.name, value]]));
        const hint = [input.description, needsValue(input) && '(required)'].filter(Boolean).join(' ');
        return (
          <Field key={input.name} label={input.name} hint={hint} error={lookUp(errors, input.name)}>
            {(props) => (
              <Control props={props} input={input} set={set} value={lookUp(values, input.name) ?? input.default} />
            )}
          </Field>
        );
      })}
    </div>
  );
}

/** Returns the values of declared inputs only. A required checkbox that was left unticked is sent as false. */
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
  const text = inputText(value);
  if (input.type === 'boolean') {
    const checked = equalsIgnoringCase(text, 'true');
    return <input {...props} type="checkbox" checked={checked} onChange={() => set(!checked)} />;
  }
  const common = { ...props, value: text, 'aria-required': needsValue(input) };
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
      placeholder={inputText(input.default)}
      onInput={(event) => set(event.currentTarget.value)}
    />
  );
}

function needsValue(input: Declared): boolean {
  return input.required && input.type !== 'boolean' && inputText(input.default) === '';
}

function inputText(value: unknown = ''): string {
  return asText(value);
}

function equalsIgnoringCase(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function lookUp<T>(record: Record<string, T>, name: string): T | undefined {
  return Object.entries(record).find(([key]) => equalsIgnoringCase(key, name))?.[1];
}
