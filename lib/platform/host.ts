/** The interface to a git host. The implementations are in lib/tenants/hosts, and for plain git in lib/apps/local. */
import { Unavailable, UserError } from '../base/errors.ts';
import type { Json } from '../formats/workflow/model.ts';
import type { Permissions } from '../formats/workflow/permissions.ts';

/** What a host says about a repo, under the names that GitHub gives it in an event's `repository`. */
export type RepoDetails = Record<string, Json>;

/** What a host needs to know of a repo. */
export interface RepoAddress {
  org: string;
  name: string;
  /** The name of a host of this installation. */
  host: string;
  /** Its full name on the host, which is `org/name` unless it was added under another, as in a GitLab subgroup. */
  path: string;
  /** The host's id for the repo, which a rename does not change. Missing until the host has described the repo once. */
  externalId?: string;
  /** For the host `git`: any URL or path that git can fetch. It may hold credentials, so it is never shown as is. */
  url?: string;
}

/** A host's description of a repo. */
export interface RepoFacts {
  externalId?: string;
  /** The repo's current path, which differs from the one in its address after a rename. */
  path: string;
  defaultBranch: string;
  archived: boolean;
  /** The repo's web page. */
  link: string;
  /** The URL to clone from, without credentials. */
  cloneUrl: string;
  /** Missing from plain git. */
  details?: RepoDetails;
  /** The repo has no branch yet, so `defaultBranch` is a guess. Only plain git sets this; see `Host.isEmpty`. */
  isEmpty?: boolean;
}

export interface FileEntry {
  name: string;
  /** Git's id of its content. */
  blob: string;
}

export interface CommitFacts {
  /** The committer's time. A merge that the host makes has the time of the merge. */
  committedAt: number;
  /** The first parent, which for a merge is the commit that the branch had before. */
  parent?: string;
}

export interface CommitStatus {
  /** Statuses with the same label replace each other. */
  label: string;
  state: 'pending' | 'success' | 'failure' | 'cancelled';
  description: string;
  link?: string;
}

/** A build to start on the host's own CI. */
export interface Forward {
  /** A path in the repo. GitLab has one pipeline, and does not use it. */
  workflow: string;
  /** The name of a branch, or the full ref of a tag. GitHub and GitLab also take a tag's name. */
  branch: string;
  inputs: Record<string, Json>;
  /** A shorter timeout, for a caller that cannot wait as long as a worker can. */
  timeout?: number;
  /** GitLab's id of a pipeline schedule, to play in place of starting a pipeline. Other hosts ignore it. */
  pipelineSchedule?: number;
}

/** The build that a host names in its answer to a forward. Some hosts name none. */
export interface NamedBuild {
  buildId?: number;
  /** The build's page. */
  link?: string;
}

/** How a build on a host's own CI ended. */
export interface BuildResult {
  status: 'success' | 'failure' | 'cancelled' | 'skipped';
  commit: string;
  /** By the host's clock. */
  finishedAt?: number;
  /** Missing for a build that never started. */
  durationMs?: number;
  /** The host's number for the attempt that ended, if it numbers them. */
  attempt?: number;
}

/** A build on a host's own CI. */
export interface HostBuild {
  id: number;
  link?: string;
  /** Missing until the build has ended. */
  result?: BuildResult;
}

/** What was forwarded, and the time from which to look for its build. */
export interface BuildSearch extends Pick<Forward, 'workflow' | 'branch' | 'pipelineSchedule'> {
  since: number;
  /** Many branches may have been forwarded together, so the host is asked for this one's builds only. It is not a tag. */
  isOneOfMany?: boolean;
  /** The builds that webhooks have told of, for a host that does not list its builds to Belfry's account. */
  heardOf: number[];
}

export interface FoundBuilds {
  /** `createdAt` is by the host's clock, and may be rounded down to the second. */
  builds: (HostBuild & { createdAt: number })[];
  /** False if the search met a limit, or the host lists no builds, so that there may be more. */
  isComplete: boolean;
}

/** Following the builds on a host's own CI. */
export interface HostBuilds {
  /** Undefined if the host does not show the build. */
  get(repo: RepoAddress, id: number): Promise<HostBuild | undefined>;
  /** Lists the builds that such a forward could have started. Those known to be another account's are left out. */
  find(repo: RepoAddress, search: BuildSearch): Promise<FoundBuilds>;
  /** The names of a build's failed jobs, among its first page of jobs. Missing if the host does not list them. */
  failedJobs?: (repo: RepoAddress, id: number) => Promise<string[]>;
  /** Asks the host to stop a build, which may take a while. Missing if the host has no such call. */
  cancel?: (repo: RepoAddress, id: number) => Promise<void>;
  /**
   * Runs a build's failed jobs again, under the same id. As with a forward, `Unavailable` and `UserError`s mean that
   * nothing was started, except `NoAnswer`. Missing if the host has no such call.
   */
  rerun?: (repo: RepoAddress, id: number) => Promise<void>;
  /** Asks whether this server has that call. Missing if every version of the host has it. */
  hasRerun?: (repo: RepoAddress) => Promise<boolean>;
}

export type HostRole = 'viewer' | 'admin';

export interface SignedIn {
  login: string;
  /** By `externalId`. A repo that is merely public gives no role. */
  roles: Record<string, HostRole>;
}

/** A call that is not idempotent got no clear answer: it may or may not have had its effect. */
export class NoAnswer extends UserError {}

/** A call to a host timed out. If the call was not idempotent, this error is the `cause` of a `NoAnswer`. */
export class HostTimeout extends Unavailable {}

/**
 * A git host. A method throws `Unavailable` for a transient failure, and a `UserError` for a permanent one: `NotFound`
 * for a repo that is gone or hidden from Belfry, and `Forbidden` for refused credentials. No error message holds a
 * credential. A ref, file or folder is never reported as missing on a reply that could also mean "no access".
 */
export interface Host {
  describe(repo: RepoAddress): Promise<RepoFacts>;
  /**
   * The commit that a full ref, such as `refs/heads/main`, names at this moment; an annotated tag is peeled.
   * Undefined if there is no such ref, as in an empty repo.
   */
  resolve(repo: RepoAddress, ref: string): Promise<string | undefined>;
  /** The names of the branches that start with `prefix`, which may be empty. Throws `TooLarge` past 5,000. */
  listBranches(repo: RepoAddress, prefix: string): Promise<string[]>;
  /** Undefined if the commit has no such file. Throws `TooLarge` past `maxBytes`. */
  readFile(repo: RepoAddress, commit: string, path: string, maxBytes: number): Promise<Uint8Array | undefined>;
  /** The files directly in a folder. Undefined if the commit has no such folder. */
  listFiles(repo: RepoAddress, commit: string, folder: string): Promise<FileEntry[] | undefined>;
  /** Undefined if the host does not know the commit. Missing from plain git. */
  describeCommit?(repo: RepoAddress, commit: string): Promise<CommitFacts | undefined>;
  /** True only if the host says that nothing has been pushed to the repo. */
  isEmpty?(repo: RepoAddress): Promise<boolean>;
  /** Whether the repo is a folder that someone works in, so that its HEAD is not a default branch. Plain git only. */
  isWorkingCopy?(repo: RepoAddress): boolean;
  /** Missing from plain git. */
  api?: HostApi;
}

/** What a host can do beyond git. */
export interface HostApi {
  /**
   * Lists the files that a push or a pull request changes, with both names of a renamed file. Returns undefined if the
   * host cannot list them all; every path filter then passes.
   */
  changedFiles(repo: RepoAddress, change: CodeChange): Promise<string[] | undefined>;
  setStatus(repo: RepoAddress, commit: string, status: CommitStatus): Promise<void>;
  /**
   * Starts a build on the host's own CI. `Unavailable` and `UserError`s mean that none was started, except `NoAnswer`.
   */
  forward(repo: RepoAddress, build: Forward): Promise<NamedBuild>;
  builds?: HostBuilds;
  /** The commit as a gzipped tar with one top folder. */
  archive(repo: RepoAddress, commit: string): Promise<ReadableStream<Uint8Array>>;
  /**
   * Who owns a personal token, and their repos. Throws `Unauthenticated` for a token that is bad or not a person's,
   * and `TooLarge` past 5,000 repos. The token is not kept.
   */
  signIn(token: string): Promise<SignedIn>;
  /** Creates and revokes tokens that can read one repo. Only a GitHub App can do this. */
  readTokens?: { mint(repo: RepoAddress): Promise<string>; revoke(token: string): Promise<void> };
  jobTokens?: JobTokens;
}

/** Tokens with which a job calls the host's API about its own repo. Only a GitHub App can make them. */
export interface JobTokens {
  /** `granted` is as much of `wanted` as Belfry itself has been allowed. */
  mint: (repo: RepoAddress, wanted: Permissions) => Promise<{ token: string; granted: Permissions }>;
  revoke: (token: string) => Promise<void>;
  /** The account that the host names as the actor of whatever is done with such a token. */
  actor: (repo: RepoAddress) => Promise<string>;
}

/** A push's `before` is missing for a new branch. */
export type CodeChange = { before?: string; after: string; defaultBranch: string } | { pullRequest: number };
