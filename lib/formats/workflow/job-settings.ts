/** Evaluates and validates the keys of a job that the server acts on, such as `runs-on` and `concurrency`. */
import { MINUTE } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { evaluate, toText, withErrorKey, type ExpressionScope } from './expressions.ts';
import { isObject, show } from './json.ts';
import { MAX_LABEL_LENGTH, MAX_LABELS, MAX_TIMEOUT_MINUTES } from './limits.ts';
import type { Json } from './model.ts';

export const DEFAULT_TIMEOUT_MINUTES = 360;
const MAX_GROUP_LENGTH = 500;

export interface Concurrency {
  group: string;
  cancelInProgress: boolean;
  queueMax: boolean;
}

/** One key of a workflow file. `template` is its value as written, and `value` is the result of evaluating that. */
export interface Setting {
  key: string;
  template: Json | undefined;
  value: Json | undefined;
}

export function evaluateSetting(key: string, template: Json | undefined, scope: ExpressionScope): Setting {
  return {
    key,
    template,
    value: template === undefined ? undefined : withErrorKey(key, () => evaluate(template, scope)),
  };
}

/**
 * Returns one key of a setting that is a mapping. If a single expression gave the whole mapping, it is the part's
 * template too.
 */
export function settingPart({ key, template, value }: Setting, name: string): Setting {
  const own = (whole: Json | undefined): Json | undefined =>
    isObject(whole) && Object.hasOwn(whole, name) ? whole[name] : undefined;
  return { key: `${key}.${name}`, template: isObject(template) ? own(template) : template, value: own(value) };
}

/** Creates an error that names the key, and the expression that the value came from. */
export function invalidSetting({ key, template = null, value }: Setting, reason: string): InvalidInput {
  const origin = JSON.stringify(template).includes('${{') ? ` ${show(template)} gave ${show(value)}.` : '';
  return new InvalidInput(`${key}: ${reason}${origin}`);
}

/** Accepts a number, or text that spells one, because outputs, variables and command lines hold only text. */
export function asNumber(value: Json | undefined): number | undefined {
  const spelled = typeof value === 'string' && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value.trim());
  const number = spelled ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

export function asBoolean(value: Json | undefined): boolean | undefined {
  if (typeof value === 'boolean') return value;
  const word = typeof value === 'string' ? value.trim().toLowerCase() : '';
  return word === 'true' || word === 'false' ? word === 'true' : undefined;
}

/**
 * An empty value gives `fallback` and not an error, because a key such as `matrix.experimental` is often set for only
 * some jobs.
 */
export function readFlag(setting: Setting, { fallback }: { fallback: boolean }): boolean {
  const { value = null } = setting;
  const flag = value === null || value === '' ? fallback : asBoolean(value);
  if (flag === undefined) throw invalidSetting(setting, 'It must be true or false.');
  return flag;
}

/** Returns the timeout in milliseconds. As on GitHub, one above the maximum is capped, not refused. */
export function readTimeout(setting: Setting): number {
  const minutes = setting.value === undefined ? DEFAULT_TIMEOUT_MINUTES : (asNumber(setting.value) ?? 0);
  if (minutes <= 0) throw invalidSetting(setting, 'It must be a number above 0.');
  return Math.ceil(Math.min(minutes, MAX_TIMEOUT_MINUTES) * MINUTE);
}

/**
 * Returns the labels in `runs-on`. Belfry has no runner groups, so a `group` without `labels` is treated as a label.
 * Otherwise any runner could take the job.
 */
export function readLabels(setting: Setting): string[] {
  const { value = [] } = setting;
  const items = [isObject(value) ? (value.labels ?? value.group ?? []) : value].flat();
  const labels = new Set(items.map((item) => (typeof item === 'object' ? '' : toText(item).trim())));
  if (labels.size === 0 || labels.size > MAX_LABELS) {
    throw invalidSetting(setting, `It needs between 1 and ${MAX_LABELS} labels.`);
  }
  for (const label of labels) {
    if (!label || label.length > MAX_LABEL_LENGTH || /\$\{\{|\p{Cc}/u.test(label)) {
      throw invalidSetting(setting, `A label must be plain text of 1 to ${MAX_LABEL_LENGTH} characters.`);
    }
    if (/^\[.*\]$/.test(label)) throw invalidSetting(setting, 'This is text, not a list. Pass it through fromJSON.');
  }
  return [...labels];
}

export function readConcurrency(setting: Setting): Concurrency | undefined {
  const name = isObject(setting.value) ? settingPart(setting, 'group') : setting;
  const group = toText(name.value).trim();
  if ((typeof name.value === 'object' && name.value !== null) || group.length > MAX_GROUP_LENGTH) {
    throw invalidSetting(name, `A group must be text of at most ${MAX_GROUP_LENGTH} characters.`);
  }
  if (!group) return undefined;
  const queue = settingPart(setting, 'queue');
  const mode = toText(queue.value) || 'single';
  if (mode !== 'single' && mode !== 'max') throw invalidSetting(queue, 'It must be "single" or "max".');
  const cancelInProgress = readFlag(settingPart(setting, 'cancel-in-progress'), { fallback: false });
  if (mode === 'max' && cancelInProgress)
    throw invalidSetting(setting, '"queue: max" cannot go with "cancel-in-progress".');
  return { group, cancelInProgress, queueMax: mode === 'max' };
}
