/** Decides whether an event starts a workflow, from the workflow's `on`. */
import { Budget } from './budget.ts';
import { withErrorKey } from './expressions.ts';
import { compileFilter, patternError } from './filters.ts';
import { isObject, type JsonObject } from './json.ts';
import { MAX_CHANGED_FILES } from './limits.ts';
import type { Json, Workflow } from './model.ts';

/** The events that Belfry raises. Any other under `on` draws a warning and starts nothing. */
export const TRIGGERS: readonly string[] = [
  'workflow_dispatch',
  'workflow_call',
  'workflow_run',
  'repository_dispatch',
  'schedule',
  'push',
  'pull_request',
];

/** The activity types that a trigger without `types` listens to. The other triggers listen to all. */
export const DEFAULT_TYPES: Readonly<Record<string, readonly string[]>> = {
  pull_request: ['opened', 'synchronize', 'reopened'],
  workflow_run: ['completed'],
};

export interface TriggerEvent {
  name: string;
  /** The activity type, or the `event_type` of a `repository_dispatch`. */
  action?: string;
  /** A short name. For a pull request, the branch that it targets. */
  branch?: string;
  tag?: string;
  /** For `workflow_run`: the workflow that ran. */
  workflowName?: string;
  /** Undefined if they are not known, which passes every path filter. */
  changedFiles?: string[];
}

type Triggered = Pick<Workflow, 'on'>;

/** The events under `on`, in the order of the file, whichever of its three forms it has. */
export function triggerEvents({ on }: Triggered): string[] {
  return isObject(on) ? Object.keys(on) : toTexts(on);
}

/** The values of a key under an event, such as `types`. One value is a list of one. */
export function triggerSetting(workflow: Triggered, eventName: string, key: string): string[] {
  return toTexts(eventSettings(workflow, eventName)[key]);
}

/** Throws `InvalidInput` if its filters take more work than the budget has left. */
export function isTriggeredBy(workflow: Triggered, event: TriggerEvent, budget = new Budget()): boolean {
  if (!TRIGGERS.includes(event.name) || !triggerEvents(workflow).includes(event.name)) return false;
  return withErrorKey(`on.${event.name}`, () => passes(eventSettings(workflow, event.name), event, budget));
}

function passes(settings: JsonObject, event: TriggerEvent, budget: Budget): boolean {
  switch (event.name) {
    case 'push':
      if (event.tag === undefined)
        return passesPush(settings, 'branches', event.branch, budget) && passesPaths(settings, event, budget);
      return passesPush(settings, 'tags', event.tag, budget);
    case 'pull_request':
      return (
        passesTypes(settings, event) &&
        passesRef(settings, 'branches', event.branch, budget) &&
        passesPaths(settings, event, budget)
      );
    case 'workflow_run':
      return (
        passesTypes(settings, event) &&
        passesRef(settings, 'branches', event.branch, budget) &&
        passesWorkflows(settings, event, budget)
      );
    case 'repository_dispatch':
      return passesTypes(settings, event);
    default:
      return true;
  }
}

/** Whether the answer depends on the changed files, which cost a request to the host. */
export function filtersPaths(workflow: Triggered, eventName: string): boolean {
  return ['push', 'pull_request'].includes(eventName) && hasFilter(eventSettings(workflow, eventName), 'paths');
}

function passesTypes(settings: JsonObject, { name, action = '' }: TriggerEvent): boolean {
  const listed = toTexts(settings.types);
  return (listed.length > 0 ? listed : DEFAULT_TYPES[name])?.includes(action) ?? true;
}

/** A trigger that filters only branches ignores tags, and the reverse. */
function passesPush(
  settings: JsonObject,
  kind: 'branches' | 'tags',
  name: string | undefined,
  budget: Budget,
): boolean {
  if (hasFilter(settings, kind)) return passesRef(settings, kind, name, budget);
  return !hasFilter(settings, kind === 'tags' ? 'branches' : 'tags');
}

function passesRef(settings: JsonObject, kind: 'branches' | 'tags', name: string | undefined, budget: Budget): boolean {
  if (name === undefined) return toTexts(settings[kind]).length === 0;
  return withErrorKey(kind, () => compileSelector(settings, kind, budget)(name));
}

function passesPaths(settings: JsonObject, { changedFiles }: TriggerEvent, budget: Budget): boolean {
  if (!changedFiles || !hasFilter(settings, 'paths')) return true;
  return withErrorKey('paths', () =>
    changedFiles.slice(0, MAX_CHANGED_FILES).some(compileSelector(settings, 'paths', budget)),
  );
}

/**
 * Whether the workflow that ran is listed under `workflows`. The entries are patterns, but each is also compared
 * literally, because a name such as "C++ [nightly]" is probably meant as written.
 */
function passesWorkflows(settings: JsonObject, { workflowName }: TriggerEvent, budget: Budget): boolean {
  if (workflowName === undefined) return false;
  const name = workflowName.toLowerCase();
  const listed = toTexts(settings.workflows).map((text) => text.trim().toLowerCase());
  if (listed.includes(name)) return true;
  const patterns = listed.filter((text) => !patternError(text));
  return compileFilter(patterns, budget)(name);
}

/** Compiles the filter `kind`, or else its `-ignore` counterpart, to a test of a name. */
function compileSelector(settings: JsonObject, kind: string, budget: Budget): (name: string) => boolean {
  const wanted = toTexts(settings[kind]);
  if (wanted.length > 0) return compileFilter(wanted, budget);
  const isIgnored = compileFilter(toTexts(settings[`${kind}-ignore`]), budget);
  return (name) => !isIgnored(name);
}

function hasFilter(settings: JsonObject, kind: string): boolean {
  return [kind, `${kind}-ignore`].some((key) => toTexts(settings[key]).length > 0);
}

function eventSettings({ on }: Triggered, eventName: string): JsonObject {
  const settings = isObject(on) && Object.hasOwn(on, eventName) ? on[eventName] : undefined;
  return isObject(settings) ? settings : {};
}

function toTexts(value: Json | undefined): string[] {
  const items = Array.isArray(value) ? value : [value];
  return items.flatMap((item) => (item === undefined || typeof item === 'object' ? [] : [String(item)]));
}
