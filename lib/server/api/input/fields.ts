/** Schemas of the fields that several routes accept. */
import { z } from 'zod';
import { NAME_PATTERN } from '../../../tenants/repos/repo.ts';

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
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
  .refine(fitsPayloadLimit, TOO_LONG);
export const eventPayload = z.record(z.string(), z.json()).refine(fitsPayloadLimit, TOO_LONG);

/** Accepts Unix seconds up to the year 9999, or an ISO time, and yields Unix milliseconds. */
export const instant = z
  .union(
    [z.int().min(0).max(253_402_300_799), z.iso.datetime({ offset: true })],
    'expected Unix seconds, or an ISO time with Z or an offset',
  )
  .transform((time) => (typeof time === 'number' ? time * 1000 : Math.max(0, Date.parse(time))));
