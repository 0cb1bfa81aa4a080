import type { RepoAddress } from '../../../platform/host.ts';
import { encodePath } from '../http.ts';

/** GitHub.com and ghe.com have their API on a host of its own; Enterprise Server has it under a path. */
export function apiAddress(url: string): string {
  const { hostname } = new URL(url);
  if (/^(www\.)?github\.com$/.test(hostname)) return 'https://api.github.com';
  return hostname.endsWith('.ghe.com') ? `https://api.${hostname}` : `${url}/api/v3`;
}

/**
 * Returns a repo's API path, by id once that is known. GitHub redirects a former name only until someone else takes it,
 * and the name would then serve a stranger's workflows.
 */
export function repoRoute({ externalId, path }: RepoAddress): string {
  return externalId ? `/repositories/${encodePath(externalId)}` : `/repos/${encodePath(path)}`;
}

/**
 * Every Enterprise Server supports this version. Version 2026-03-10 has no `return_run_details`, which a dispatch
 * sends.
 */
const API_VERSION = '2022-11-28';

export function headersFor(token: string, accept = 'application/vnd.github+json'): Record<string, string> {
  return { authorization: `Bearer ${token}`, accept, 'x-github-api-version': API_VERSION };
}
