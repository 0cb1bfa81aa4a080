/** Reads a request's body and query against zod schemas, and has the helpers with which routes build those schemas. */
import { z } from 'zod';
import { isDeeperThan } from '../../../base/collections.ts';
import { errorMessage, InvalidInput, TooLarge } from '../../../base/errors.ts';
import { decodeText } from '../../../base/text.ts';

export { camelCased, clearable, optional } from '../../../formats/fields.ts';

const MAX_BODY_BYTES = 256 * 1024;
const MAX_DEPTH = 32;

export function readBody<T>(schema: z.ZodType<T>, bytes: Buffer, maxBytes = MAX_BODY_BYTES): T {
  if (bytes.length > maxBytes) throw new TooLarge(`the body is larger than ${maxBytes / 1024} KiB`);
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

/** An empty parameter counts as one that was not given. */
export function readQuery<T>(schema: z.ZodType<T>, parameters: URLSearchParams): T {
  return validate(schema, Object.fromEntries([...parameters].filter(([, value]) => value !== '')), 'the query');
}

/** Throws `InvalidInput` with the first ten problems. `subject` names the value in a problem that has no path. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, subject = 'the body'): T {
  const parsed = schema.safeParse(value, { error: (issue) => (issue.input === undefined ? 'is required' : undefined) });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues
    .slice(0, 10)
    .map(({ path, message }) => `${path.join('.') || subject}: ${message}`);
  throw new InvalidInput(problems.join('; ').slice(0, 2000));
}

/**
 * A body with these fields. An unknown field is an error, so that a typo cannot pass for a change; the fields of
 * `reply` are let through and dropped, so that a client can send back an object that it has read.
 */
export function bodySchema<Fields extends z.ZodRawShape>(
  fields: Fields,
  reply: z.ZodObject,
): z.ZodType<Flattened<z.output<z.ZodObject<Fields>>>> {
  const readOnly = Object.keys(reply.shape).filter((name) => !(name in fields));
  const schema = z.strictObject({ ...Object.fromEntries(readOnly.map((name) => [name, ignored])), ...fields });
  return schema.transform((body) => withoutUndefined(body)) as z.ZodType<Flattened<z.output<z.ZodObject<Fields>>>>;
}

type Flattened<T> = { [Name in keyof T]: T[Name] };

const ignored = z
  .unknown()
  .transform(() => undefined)
  .optional()
  .meta({ readOnly: true });

function withoutUndefined(body: object): object {
  return Object.fromEntries(Object.entries(body).filter(([, value]) => value !== undefined));
}
