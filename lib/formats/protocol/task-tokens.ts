/**
 * A task carries up to two tokens: the job's, which is for Belfry alone, and one for the repo's git host. The context's
 * `token` is always the one that belongs with its `server_url`, `api_url` and `graphql_url`.
 */
import { MINUTE } from '../../base/clock.ts';
import { PROTOCOL_PREFIX } from './constants.ts';

/**
 * Where a task with a host token has the job's. Stock runners mask this field, and use it in place of `token` for what
 * they send to their server.
 */
export const JOB_TOKEN_FIELD = 'gitea_runtime_token';

/** A stock runner's expressions cannot read that field, so its task also has the job's token as this secret. */
export const JOB_TOKEN_SECRET = 'BELFRY_JOB_TOKEN';

/** Belfry's runner declares this if it keeps the two tokens apart. One that does not is given no host token. */
export const HOST_TOKEN_CAPABILITY = 'host-token';

/** A minted token lasts an hour. A job trades its own token for a new one here, if its context has `RENEWABLE_FIELD`. */
export const HOST_TOKEN_PATH = `${PROTOCOL_PREFIX}/host-token`;
export const RENEWABLE_FIELD = 'belfry_token_renewable';
export const RENEW_HOST_TOKEN_AFTER = 10 * MINUTE;

type TaskContext = Readonly<Record<string, unknown>>;

/** The token with which the job calls Belfry. It must not be sent to `server_url`, which may be the git host. */
export function jobTokenOf(context: TaskContext): string {
  return textOf(context[JOB_TOKEN_FIELD]) || textOf(context.token);
}

/** The token with which the job calls its git host, or undefined if it has none. */
export function hostTokenOf(context: TaskContext): string | undefined {
  const token = textOf(context.token);
  // The field may hold the job's token in a longer form, which ends in the plain one.
  return jobTokenOf(context).endsWith(token) ? undefined : token;
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
