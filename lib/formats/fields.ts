/** Schemas of the fields that several routes, and the schedules file, accept. */
import { z } from 'zod';

/** The names of orgs, repos and schedules. They need no escaping in a URL. */
export const NAME_PATTERN = /^(?!\.+$)[\w.-]{1,100}$/;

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
const fitsPayloadLimit = (value: unknown): boolean => JSON.stringify(value).length <= MAX_PAYLOAD_LENGTH;
const TOO_LONG = `at most ${MAX_PAYLOAD_LENGTH} characters as JSON`;

export const workflowInputs = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()], 'expected text, a number, true or false'))
  .refine(fitsPayloadLimit, TOO_LONG);
export const eventPayload = z.record(z.string(), z.json()).refine(fitsPayloadLimit, TOO_LONG);

/** Accepts Unix seconds up to the year 9999, or an ISO time, and yields Unix milliseconds. */
export const instant = z
  .union(
    [z.int().min(0).max(253_402_300_799), z.iso.datetime({ offset: true })],
    'expected Unix seconds, or an ISO time with Z or an offset',
  )
  .transform((time) => (typeof time === 'number' ? time * 1000 : Math.max(0, Date.parse(time))));

/** A field that may be left out. Null and the empty string count as left out, which is how Vela's clients send it. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  const blankToUndefined = (value: unknown): unknown => (value === '' || value === null ? undefined : value);
  return z.preprocess(blankToUndefined, schema.optional()).optional();
}

/** Like `optional`, except that null is kept: it asks for the stored value to be removed. */
export function clearable<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | null | undefined>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.nullish()).optional();
}

type Camel<Name> = Name extends `${infer Head}_${infer Tail}` ? `${Head}${Capitalize<Camel<Tail>>}` : Name;
export type CamelCased<T> = { [Name in keyof T as Camel<Name>]: T[Name] };

/** Renames a body's fields from the API's snake_case to the code's camelCase. */
export function camelCased<T extends object>(body: T): CamelCased<T> {
  const camel = (name: string): string => name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(body).map(([name, value]) => [camel(name), value])) as never;
}
