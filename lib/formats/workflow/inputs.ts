/**
 * Checks the inputs and secrets that a manual run or a calling workflow passes against those that the workflow
 * declares.
 */
import { InvalidInput } from '../../base/errors.ts';
import { Budget } from './budget.ts';
import type { Contexts } from './contexts.ts';
import { evaluate, toText, withErrorKey } from './expressions.ts';
import { asBoolean, asNumber } from './job-settings.ts';
import { isObject, lookUpCharged, mapValues, show, type JsonObject } from './json.ts';
import type { Json, Workflow } from './model.ts';

/** These two limits apply to `workflow_dispatch`, as on GitHub. */
const MAX_INPUTS = 25;
const MAX_INPUTS_LENGTH = 65_535;
const MAX_LISTED = 30;
/** The budget's charge for copying one input. */
const INPUT_STEPS = 20;

export type InputTrigger = 'workflow_dispatch' | 'workflow_call';

const TYPES = ['string', 'boolean', 'number', 'choice', 'environment'] as const;

export interface DeclaredInput {
  name: string;
  type: (typeof TYPES)[number];
  required: boolean;
  description?: string;
  default?: Json;
  /** Only for a choice. */
  options?: string[];
}

export function declaredInputs(workflow: Workflow, trigger: InputTrigger = 'workflow_dispatch'): DeclaredInput[] {
  return Object.entries(triggerSection(workflow, trigger, 'inputs')).map(([name, input]) => ({
    name,
    type: TYPES.find((type) => type === input.type) ?? 'string',
    required: asBoolean(input.required) ?? false,
    ...(typeof input.description === 'string' && { description: input.description }),
    ...((input.default ?? null) !== null && { default: input.default }),
    ...(input.type === 'choice' && { options: [input.options ?? []].flat().map(toText) }),
  }));
}

/**
 * Returns the `inputs` context: a value of the declared type for every declared input. Throws if `given` does not fit.
 */
export function resolveInputs(
  workflow: Workflow,
  trigger: InputTrigger,
  given: Record<string, Json>,
  { github = {}, vars = {} }: Partial<Contexts> = {},
  budget = new Budget(),
): Record<string, Json> {
  const isCall = trigger === 'workflow_call';
  if (!isCall) checkSize(workflow, given);
  const place = `on.${trigger}.inputs`;
  withErrorKey(place, () => budget.measure([workflow.on ?? null, given]));
  const declared = declaredInputs(workflow, trigger);
  const problems = nameProblems(
    'input',
    Object.keys(given),
    declared.map(({ name }) => name),
  );
  const resolved = new Map<string, Json>();
  const evaluateDefault = (fallback: Json): Json => {
    if (!JSON.stringify(fallback).includes('${{')) return fallback;
    budget.spend(declared.length * INPUT_STEPS);
    const inputs = { ...given, ...Object.fromEntries(resolved) };
    return evaluate(fallback, { contexts: { github, vars, inputs }, budget });
  };

  for (const input of declared) {
    const { name, type, required } = input;
    let value = withErrorKey(place, () => lookUpCharged(given, name, budget));
    // A form sends an empty string for a field that was left out, but a calling workflow that passes one intends it.
    const isPassedEmpty = isCall && type === 'string' && value !== undefined;
    if (isEmpty(value) && !isPassedEmpty) {
      const { default: fallback = null } = input;
      value = isCall ? withErrorKey(`${place}.${name}.default`, () => evaluateDefault(fallback)) : fallback;
      if (required && (isCall ? fallback === null : isEmpty(value))) {
        problems.push(`The input ${show(name)} is required.`);
      }
    }
    const typed = isEmpty(value) ? emptyValue(input, trigger) : convert(input, value);
    if (typed === undefined)
      problems.push(`The input ${show(name)} must be ${describeExpected(input)}, not ${show(value)}.`);
    else resolved.set(name, typed);
  }
  throwIfProblems(workflow, problems);
  return Object.fromEntries(resolved);
}

/** Refuses a call that leaves out a required secret, or passes one that is not declared. */
export function checkCallSecrets(called: Workflow, secrets: 'inherit' | Record<string, string>): void {
  if (secrets === 'inherit') return;
  const declared = triggerSection(called, 'workflow_call', 'secrets');
  const passed = new Set(Object.keys(secrets).map((name) => name.toLowerCase()));
  const missing = Object.entries(declared)
    .filter(([name, { required }]) => asBoolean(required) && !passed.has(name.toLowerCase()))
    .map(([name]) => `The secret ${show(name)} is required.`);
  throwIfProblems(called, [...nameProblems('secret', Object.keys(secrets), Object.keys(declared)), ...missing]);
}

/** The declarations under `on.<trigger>.<section>`, by name. */
export function triggerSection({ on }: Workflow, trigger: InputTrigger, section: string): Record<string, JsonObject> {
  const object = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});
  return mapValues(object(object(object(on)[trigger])[section]), object);
}

function checkSize(workflow: Workflow, given: JsonObject): void {
  const count = Object.keys(given).length;
  const { length } = JSON.stringify(given);
  const problems: string[] = [];
  if (count > MAX_INPUTS) problems.push(`A run may be given ${MAX_INPUTS} inputs, not ${count}.`);
  if (length > MAX_INPUTS_LENGTH)
    problems.push(`Inputs may have ${MAX_INPUTS_LENGTH} characters in all, not ${length}.`);
  throwIfProblems(workflow, problems);
}

function nameProblems(kind: string, given: string[], declared: string[]): string[] {
  const known = new Set(declared.map((name) => name.toLowerCase()));
  const seen = new Set<string>();
  const offer = declared.length > 0 ? `It has ${formatList(declared)}.` : 'It declares none.';
  return given.flatMap((name) => {
    const key = name.toLowerCase();
    if (!known.has(key)) return [`The workflow has no ${kind} ${show(name)}. ${offer}`];
    if (seen.has(key)) return [`The ${kind} ${show(name)} is given twice (letter case does not count).`];
    seen.add(key);
    return [];
  });
}

function isEmpty(value: Json | undefined): value is null | undefined | '' {
  return value === undefined || value === null || value === '';
}

function emptyValue({ type }: DeclaredInput, trigger: InputTrigger): Json {
  if (type === 'boolean') return false;
  return type === 'number' && trigger === 'workflow_call' ? 0 : '';
}

function convert({ type, options }: DeclaredInput, value: Json): Json | undefined {
  if (type === 'boolean') return asBoolean(value);
  if (type === 'number') return asNumber(value);
  if (typeof value === 'object') return undefined;
  return !options || options.includes(toText(value)) ? toText(value) : undefined;
}

function describeExpected({ type, options }: DeclaredInput): string {
  if (options) return `one of ${formatList(options)}`;
  if (type === 'boolean') return 'true or false';
  return type === 'number' ? 'a number' : 'text';
}

function formatList(names: string[]): string {
  return names.slice(0, MAX_LISTED).map(show).join(', ') + (names.length > MAX_LISTED ? ' and more' : '');
}

function throwIfProblems({ path }: Workflow, problems: string[]): void {
  if (problems.length > 0) throw new InvalidInput(`${path}: ${problems.slice(0, MAX_LISTED).join(' ')}`);
}
