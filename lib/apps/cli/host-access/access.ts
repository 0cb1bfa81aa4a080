import type { PersonalClient } from './client.ts';

/** A repo as the person's own token sees it. */
export interface HostRepo {
  /** Such as `acme/app`. On GitLab it may include subgroups. */
  path: string;
  externalId: string;
  /** The repo's address below the API's, to which a request appends its own path. */
  route: string;
  defaultBranch: string;
  archived: boolean;
  fork: boolean;
  link: string;
}

export interface HostFile {
  path: string;
  /** The id of the file's content in git. */
  blob: string;
  /** As stored, with any byte order mark and line ends. */
  bytes: Uint8Array;
}

/** What differs between the hosts. Any other request goes through `client`. */
export interface HostAccess {
  readonly client: PersonalClient;
  /** Every repo of an org, a group with its subgroups, or a user, sorted by path. Archived ones are included. */
  listRepos(org: string): Promise<HostRepo[]>;
  /** Throws `NotFound` if the repo does not exist or is hidden from the token. */
  getRepo(path: string): Promise<HostRepo>;
  /** The files that the host's own CI reads, at `ref` or on the default branch. GitLab has none. */
  readWorkflows(repo: HostRepo, ref?: string): Promise<HostFile[]>;
  /** Undefined if there is no such file. */
  readFile(repo: HostRepo, path: string, ref?: string): Promise<HostFile | undefined>;
}

export function sortByPath(repos: HostRepo[]): HostRepo[] {
  return repos.toSorted((a, b) => a.path.localeCompare(b.path, 'en'));
}
