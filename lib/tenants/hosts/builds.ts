/** What the adapters share in reading a host's builds, from its API and from its webhooks. */
import { z } from 'zod';
import { Unavailable } from '../../base/errors.ts';
import type { BuildResult } from '../../platform/host.ts';
import type { HostReply } from './reply.ts';

/** A link is shown to users, so anything but a web address is dropped. */
export const buildLink = z
  .url({ protocol: /^https?$/ })
  .max(1000)
  .optional()
  .catch(undefined);

export const buildCommit = z.string().max(64).catch('');

/** A time in milliseconds. For one that has not come, hosts send null, the year 1 or the year 1970. */
export const buildTime = z
  .string()
  .nullish()
  .transform((text) => {
    const time = Date.parse(text ?? '');
    return time > 0 ? time : undefined;
  });

export function buildResult(
  status: BuildResult['status'] | undefined,
  commit: string,
  startedAt: number | undefined,
  finishedAt: number | undefined,
): BuildResult | undefined {
  const durationMs = startedAt && finishedAt && Math.max(0, finishedAt - startedAt);
  return status && { status, commit, finishedAt, durationMs };
}

/** Returns undefined for a reply that is not JSON, or does not fit the schema. */
export function tryReadReply<T>(schema: z.ZodType<T>, { body }: HostReply): T | undefined {
  try {
    return schema.safeParse(JSON.parse(body.toString())).data;
  } catch {
    return undefined;
  }
}

export function readReply<T>(schema: z.ZodType<T>, reply: HostReply): T {
  const value = tryReadReply(schema, reply);
  if (value === undefined) throw new Unavailable('the host described its builds in a form that Belfry cannot read');
  return value;
}

/** Returns a function that gives the id of the token's account, or undefined if the host will not say. It asks once. */
export function rememberAccount(ask: () => Promise<HostReply>): () => Promise<number | undefined> {
  let account: { id?: number } | undefined;
  return async () => {
    account ??= tryReadReply(z.object({ id: z.int() }), await ask()) ?? {};
    return account.id;
  };
}

/** The name of a branch or a tag, from its name or its full ref. */
export function shortRef(ref: string): string {
  return ref.replace(/^refs\/(heads|tags)\//, '');
}
