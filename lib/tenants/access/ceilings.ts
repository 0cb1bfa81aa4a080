/** Who may loosen a repo's limits, as pure functions. What an admin sets is a ceiling for the admins of narrower scopes. */
import { Forbidden } from '../../base/errors.ts';
import { SETTINGS, type Settings } from '../../platform/settings.ts';
import { INSTANCE, roleIn, type Caller } from './scope.ts';

/** Each limit, with its name in the API. */
export const LIMIT_FIELDS = {
  buildLimit: 'build_limit',
  monthlyLimit: 'monthly_limit',
  scheduleLimit: 'schedule_limit',
} as const;
export type LimitName = keyof typeof LIMIT_FIELDS;
export const LIMIT_NAMES = Object.keys(LIMIT_FIELDS) as LimitName[];

/** Widest first. */
const LEVELS = ['instance', 'org', 'repo'] as const;
export type Level = (typeof LEVELS)[number];

/** The value that the admins of each level last gave one limit. */
export type Ceilings = Partial<Record<Level, number>>;

export interface Limit {
  /** Missing while the operator's setting applies. */
  value?: number;
  ceilings: Ceilings;
}

/** Returns the widest level at which the caller is an admin. The caller must be an admin of a repo of this org. */
export function callerLevel(caller: Caller, org: string): Level {
  if (roleIn(caller, INSTANCE) === 'admin') return 'instance';
  return roleIn(caller, { org }) === 'admin' ? 'org' : 'repo';
}

export function isWider(level: Level, other: Level): boolean {
  return LEVELS.indexOf(level) < LEVELS.indexOf(other);
}

/** Returns the limit as the admins of the levels wider than `level` set it, ignoring all other values. */
export function limitAbove(level: Level, all: Ceilings): Limit {
  const ceilings = Object.fromEntries(Object.entries(all).filter(([other]) => isWider(other as Level, level)));
  return { value: tightest(ceilings)?.value, ceilings };
}

/**
 * Returns the limit after an admin of `level` has set it to `wanted`, or cleared it with null. Throws if that would
 * loosen it beyond a wider level's ceiling.
 */
export function changeLimit(
  settings: Settings,
  name: LimitName,
  limit: Limit,
  level: Level,
  wanted: number | null,
): Limit {
  const { ceilings } = limitAbove(level, limit.ceilings);
  const ceiling =
    level === 'instance' ? undefined : tightest({ instance: settingCeiling(settings, name), ...ceilings });
  const before = limit.value ?? settings[name];
  const after = wanted ?? settings[name];
  // A value that is above its ceiling already, because a setting was lowered since, may be kept or lowered.
  if (!ceiling || !isLooser(after, ceiling.value) || !isLooser(after, before)) {
    return wanted === null ? { ceilings } : { value: wanted, ceilings: { ...ceilings, [level]: wanted } };
  }
  // Clearing one's own tighter value goes back to the wider scope's.
  if (wanted === null && isLooser(ceiling.value, before)) return { value: ceiling.value, ceilings };
  const who = ceiling.level === 'instance' ? 'an admin of the instance' : 'an admin of the org';
  throw new Forbidden(
    `${LIMIT_FIELDS[name]}: ${who} set it to ${ceiling.value}, and only such an admin may raise or remove it`,
  );
}

/** An operator's setting is a ceiling only if it differs from the default, which nobody chose. */
function settingCeiling(settings: Settings, name: LimitName): number | undefined {
  return settings[name] === Number(SETTINGS[name].fallback) ? undefined : settings[name];
}

function tightest(ceilings: Ceilings): { level: Level; value: number } | undefined {
  let found: { level: Level; value: number } | undefined;
  for (const level of LEVELS) {
    const value = ceilings[level];
    if (value !== undefined && (!found || isLooser(found.value, value))) found = { level, value };
  }
  return found;
}

/** 0 means no limit. */
function isLooser(value: number, other: number): boolean {
  return (value || Infinity) > (other || Infinity);
}
