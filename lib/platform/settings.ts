import { z } from 'zod';
import { parseDuration } from '../base/duration.ts';
import { InvalidInput } from '../base/errors.ts';
import { parseSize } from '../base/size.ts';
import { CATCH_UPS, MAX_JITTER, OVERLAPS } from '../formats/schedule-controls.ts';

/** These limits are capped because a repo's ledger, and the ids of its schedules, must each fit in one item. */
export const MAX_BUILD_LIMIT = 1000;
export const MAX_SCHEDULE_LIMIT = 10_000;

const duration = z.string().transform((text, context) => {
  const value = parseDuration(text);
  if (value === undefined) context.addIssue('expected a duration such as 90s, 15m, 1h30m or 7d');
  return value ?? z.NEVER;
});
const positiveDuration = duration.refine((value) => value > 0, 'expected a duration above zero');

const size = z.string().transform((text, context) => {
  const value = parseSize(text);
  if (value === undefined) context.addIssue('expected a size such as 500MB or 10GB, or 0');
  return value ?? z.NEVER;
});

const count = (min: number, max: number): z.ZodType<number, string> => {
  const expected = `expected a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, expected).transform(Number).pipe(z.number().min(min, expected).max(max, expected));
};
const oneOf = <const Words extends readonly string[]>(words: Words): z.ZodType<Words[number], string> =>
  z.string().toLowerCase().pipe(z.enum(words));

const patterns = z
  .string()
  .transform((text) => text.split(/[\s,]+/).filter(Boolean))
  .refine(
    (items) => items.every((item) => /^(\*|[\w.*?[\]!^-]{1,100}\/[\w.*?[\]!^-]{1,100})$/.test(item)),
    'expected * or comma-separated org/repo patterns such as acme/*,tools/api-?',
  );

/** What an operator can set: as a variable for `belfry serve`, or as a property of the construct. */
export const SETTINGS = {
  minInterval: { variable: 'BELFRY_MIN_INTERVAL', fallback: '1h', schema: duration },
  workflowMinInterval: { variable: 'BELFRY_WORKFLOW_MIN_INTERVAL', fallback: '1m', schema: duration },
  allowlist: { variable: 'BELFRY_ALLOWLIST', fallback: '*', schema: patterns },
  retention: { variable: 'BELFRY_RETENTION', fallback: '90d', schema: positiveDuration },
  overlap: { variable: 'BELFRY_OVERLAP', fallback: 'allow', schema: oneOf(OVERLAPS) },
  catchUp: { variable: 'BELFRY_CATCH_UP', fallback: 'none', schema: oneOf(CATCH_UPS) },
  catchUpWindow: { variable: 'BELFRY_CATCH_UP_WINDOW', fallback: '24h', schema: positiveDuration },
  jitter: {
    variable: 'BELFRY_JITTER',
    fallback: '0',
    schema: duration.refine((value) => value <= MAX_JITTER, 'expected at most 24h'),
  },
  skipUnchanged: { variable: 'BELFRY_SKIP_UNCHANGED', fallback: 'false', schema: z.stringbool() },
  pauseAfterFailures: { variable: 'BELFRY_PAUSE_AFTER_FAILURES', fallback: '0', schema: count(0, 1000) },
  buildLimit: { variable: 'BELFRY_BUILD_LIMIT', fallback: '10', schema: count(1, MAX_BUILD_LIMIT) },
  monthlyLimit: { variable: 'BELFRY_MONTHLY_LIMIT', fallback: '0', schema: count(0, 1e9) },
  scheduleLimit: { variable: 'BELFRY_SCHEDULE_LIMIT', fallback: '1000', schema: count(1, MAX_SCHEDULE_LIMIT) },
  cacheLimit: { variable: 'BELFRY_CACHE_LIMIT', fallback: '10GB', schema: size },
  cacheExpiry: { variable: 'BELFRY_CACHE_EXPIRY', fallback: '7d', schema: positiveDuration },
  reconcileInterval: { variable: 'BELFRY_RECONCILE_INTERVAL', fallback: '15m', schema: positiveDuration },
  runnerTimeout: { variable: 'BELFRY_RUNNER_TIMEOUT', fallback: '5m', schema: positiveDuration },
  noRunnerTimeout: { variable: 'BELFRY_NO_RUNNER_TIMEOUT', fallback: '1h', schema: positiveDuration },
  queueTimeout: { variable: 'BELFRY_QUEUE_TIMEOUT', fallback: '24h', schema: positiveDuration },
  lambdaConcurrency: { variable: 'BELFRY_LAMBDA_CONCURRENCY', fallback: '1000', schema: count(1, 1_000_000) },
  logLevel: {
    variable: 'BELFRY_LOG_LEVEL',
    fallback: 'info',
    schema: z
      .string()
      .toUpperCase()
      .pipe(z.enum(['DEBUG', 'INFO', 'WARN', 'ERROR', 'SILENT'])),
  },
} as const;

export type SettingName = keyof typeof SETTINGS;
export type Settings = { readonly [Name in SettingName]: z.output<(typeof SETTINGS)[Name]['schema']> };
export type Environment = Readonly<Record<string, string | undefined>>;

/** Reads every setting, and reports all the bad ones together. */
export function readSettings(env: Environment): Settings {
  const problems: string[] = [];
  const entries = Object.entries(SETTINGS).map(([name, { variable, fallback, schema }]) => {
    const text = env[variable]?.trim() ?? fallback;
    const parsed = schema.safeParse(text);
    if (!parsed.success) problems.push(`${variable} is ${JSON.stringify(text)}: ${parsed.error.issues[0]?.message}`);
    return [name, parsed.data];
  });
  if (problems.length > 0) throw new InvalidInput(problems.join('\n'));
  return Object.fromEntries(entries) as Settings;
}
