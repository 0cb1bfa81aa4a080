import type { HostConfig } from './config.ts';
import { apiAddress } from './github/routes.ts';

/** Under the names that the `github` context gives them. */
export type HostAddresses = Record<'server_url' | 'api_url' | 'graphql_url', string>;

/**
 * Returns where a job reaches a host. Gitea and Forgejo have no GraphQL, but get an address for it all the same: an
 * action that finds none falls back to GitHub's, and sends the token there.
 */
export function hostAddresses({ type, url }: Pick<HostConfig, 'type' | 'url'>): HostAddresses {
  const api = type === 'github' ? apiAddress(url) : `${url}/api/${type === 'gitlab' ? 'v4' : 'v1'}`;
  return { server_url: url, api_url: api, graphql_url: `${api.replace(/\/v\d$/, '')}/graphql` };
}
