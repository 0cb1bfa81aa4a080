/**
 * A task carries up to two tokens: the job's, which is for Belfry alone, and one for the repo's git host. The context's
 * `token` is always the one that belongs with its `server_url`, `api_url` and `graphql_url`.
 */

/**
 * Where a task with a host token has the job's. Stock runners mask this field, and use it in place of `token` for what
 * they send to their server.
 */
export const JOB_TOKEN_FIELD = 'gitea_runtime_token';

/** A stock runner's expressions cannot read that field, so its task also has the job's token as this secret. */
export const JOB_TOKEN_SECRET = 'BELFRY_JOB_TOKEN';

/** Belfry's runner declares this if it keeps the two tokens apart. One that does not is given no host token. */
export const HOST_TOKEN_CAPABILITY = 'host-token';

type TaskContext = Readonly<Record<string, unknown>>;

/** The token with which the job calls Belfry. It must not be sent to `server_url`, which may be the git host. */
export function jobTokenOf(context: TaskContext): string {
  return textOf(context[JOB_TOKEN_FIELD]) || textOf(context.token);
}

/** The token with which the job calls its git host, or undefined if it has none. */
export function hostTokenOf(context: TaskContext): string | undefined {
  return textOf(context[JOB_TOKEN_FIELD]) ? textOf(context.token) : undefined;
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
