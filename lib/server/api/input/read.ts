import { z } from 'zod';
import { errorMessage, InvalidInput, TooLarge } from '../../../base/errors.ts';
import { decodeText } from '../../../base/text.ts';
import { NAME_PATTERN } from '../../../tenants/repos/repo.ts';

const MAX_BODY_BYTES = 256 * 1024;
const MAX_DEPTH = 32;

export function readBody<T>(schema: z.ZodType<T>, bytes: Buffer): T {
  if (bytes.length > MAX_BODY_BYTES) throw new TooLarge(`the body is larger than ${MAX_BODY_BYTES / 1024} KiB`);
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes).trim() || '{}');
  } catch (error) {
    // The parser may quote the body, which may hold a secret.
    const where = /line \d+ column \d+|line \d+/i.exec(errorMessage(error))?.[0];
    throw new InvalidInput(`the body is not valid JSON${where ? `, at ${where}` : ''}`);
  }
  if (isDeeperThan(MAX_DEPTH, value)) throw new InvalidInput(`the body is nested more than ${MAX_DEPTH} levels deep`);
  return validate(schema, value);
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

export function readQuery<T>(schema: z.ZodType<T>, parameters: URLSearchParams): T {
  return validate(schema, Object.fromEntries([...parameters].filter(([, value]) => value !== '')), 'the query');
}

export function validate<T>(schema: z.ZodType<T>, value: unknown, whole = 'the body'): T {
  const parsed = schema.safeParse(value, { error: (issue) => (issue.input === undefined ? 'is required' : undefined) });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues
    .slice(0, 10)
    .map(({ path, message }) => `${path.join('.') || whole}: ${message}`);
  throw new InvalidInput(problems.join('; ').slice(0, 2000));
}

/**
 * A body with these fields. An unknown field is an error, so that a typo cannot pass for a change; the fields of
 * `reply` are let through and dropped, so that a client can send back an object that it has read.
 */
export function bodySchema<Fields extends z.ZodRawShape>(
  fields: Fields,
  reply: z.ZodObject,
): z.ZodType<Given<z.output<z.ZodObject<Fields>>>> {
  const readOnly = Object.keys(reply.shape).filter((name) => !(name in fields));
  const schema = z.strictObject({ ...Object.fromEntries(readOnly.map((name) => [name, ignored])), ...fields });
  return schema.transform((body) => withoutUndefined(body)) as z.ZodType<Given<z.output<z.ZodObject<Fields>>>>;
}

type Given<T> = { [Name in keyof T]: T[Name] };

const ignored = z
  .unknown()
  .transform(() => undefined)
  .optional()
  .meta({ readOnly: true });

function withoutUndefined(body: object): object {
  return Object.fromEntries(Object.entries(body).filter(([, value]) => value !== undefined));
}

/** Vela's clients send an empty string for what was not given. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  const blank = (value: unknown): unknown => (value === '' || value === null ? undefined : value);
  return z.preprocess(blank, schema.optional()).optional();
}

/** As `optional`, but null asks for the value to be removed. */
export function clearable<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | null | undefined>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.nullish()).optional();
}

type Camel<Name> = Name extends `${infer Head}_${infer Tail}` ? `${Head}${Capitalize<Camel<Tail>>}` : Name;

/** From the API's spelling of a body's fields to the code's. */
export function camelCased<T extends object>(body: T): { [Name in keyof T as Camel<Name>]: T[Name] } {
  const camel = (name: string): string => name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(body).map(([name, value]) => [camel(name), value])) as never;
}

export const urlSafeName = z
  .string()
  .trim()
  .regex(NAME_PATTERN, 'use 1 to 100 letters, digits and . _ -, and not dots alone');

/** Git's rules for a ref's name. */
export const refName = z
  .string()
  .trim()
  .min(1)
  .max(250)
  .refine(
    (name) => !/[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/\/|^[-/.]|\/\.|[/.]$|\.lock(\/|$)|^@$/u.test(name),
    'git does not allow this as the name of a branch or tag',
  );

export const branchName = refName.transform((name) => name.replace(/^refs\/heads\//, ''));

export const repoPath = z
  .string()
  .trim()
  .max(500)
  .transform((path) => path.replaceAll('\\', '/').replace(/^(\.?\/)+/, ''))
  .refine(
    (path) => !/\p{Cc}/u.test(path) && path.split('/').every((part) => !['', '.', '..'].includes(part)),
    'expected the path of a file inside the repo, such as .github/workflows/nightly.yml',
  );

const MAX_PAYLOAD_LENGTH = 65_535;
const fits = (value: unknown): boolean => JSON.stringify(value).length <= MAX_PAYLOAD_LENGTH;
const TOO_LONG = `at most ${MAX_PAYLOAD_LENGTH} characters as JSON`;

export const workflowInputs = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
  .refine(fits, TOO_LONG);
export const eventPayload = z.record(z.string(), z.json()).refine(fits, TOO_LONG);

/** To milliseconds. */
export const instant = z
  .union(
    [z.int().min(0).max(253_402_300_799), z.iso.datetime({ offset: true })],
    'expected Unix seconds, or an ISO time with Z or an offset',
  )
  .transform((time) => (typeof time === 'number' ? time * 1000 : Math.max(0, Date.parse(time))));
