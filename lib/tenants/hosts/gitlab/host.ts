import type { Clock } from '../../../base/clock.ts';
import { Forbidden } from '../../../base/errors.ts';
import type {
  CommitFacts,
  FileEntry,
  Host,
  HostApi,
  RepoAddress,
  RepoDetails,
  RepoFacts,
} from '../../../platform/host.ts';
import { branchNames, MAX_LISTED_BRANCHES } from '../branches.ts';
import type { HostConfig } from '../config.ts';
import { pickDetails } from '../details.ts';
import { GitLabApi } from './api.ts';
import { encodeSegment, GitLabClient } from './client.ts';
import { signInWithGitLab } from './sign-in.ts';

interface Project {
  id: number;
  path_with_namespace: string;
  /** Null in an empty repo on old versions, and left out for a member who may not read the code. */
  default_branch?: string | null;
  archived?: boolean;
  marked_for_deletion_on?: string | null;
  web_url: string;
  http_url_to_repo: string;
  ssh_url_to_repo?: string;
  empty_repo?: boolean;
  visibility?: string;
  description?: string | null;
  topics?: string[];
  /** Only in a fork, and only if the token may see the project that it came from. */
  forked_from_project?: object | null;
  /** Only in a fork. */
  mr_default_target_self?: boolean;
  namespace?: { id: number; kind: string; web_url?: string };
  created_at?: string;
  last_activity_at?: string;
  forks_count?: number;
  star_count?: number;
  open_issues_count?: number;
}

/** GitLab.com or a self-managed GitLab, by access token. */
export class GitLabHost implements Host {
  readonly api: HostApi;
  readonly #client: GitLabClient;

  constructor(config: HostConfig, clock: Clock) {
    this.#client = new GitLabClient(config, clock);
    this.api = new GitLabApi(this.#client, (token) => signInWithGitLab(config.url, token, clock));
  }

  async describe(repo: RepoAddress): Promise<RepoFacts> {
    const project = await this.#client.get<Project>(repo, '');
    if (project.default_branch === undefined) {
      throw new Forbidden(
        `The host's token may not read the code of ${repo.path}; it needs the role Reporter or above`,
      );
    }
    return {
      externalId: String(project.id),
      path: project.path_with_namespace,
      defaultBranch: project.default_branch ?? 'main',
      // A deleted project stays readable for some weeks, in which it can be restored.
      archived: Boolean(project.archived) || Boolean(project.marked_for_deletion_on),
      link: project.web_url,
      cloneUrl: project.http_url_to_repo,
      details: translateProject(project),
    };
  }

  async isEmpty(repo: RepoAddress): Promise<boolean> {
    return (await this.#client.get<Project>(repo, '')).empty_repo === true;
  }

  async resolve(repo: RepoAddress, ref: string): Promise<string | undefined> {
    const { route, name, resource } = refEndpoint(ref);
    const reply = await this.#client.find(repo, { path: `/repository/${route}/${encodeSegment(name)}` }, resource);
    if (!reply) return undefined;
    const found = this.#client.json<{ id?: string; commit?: { id: string } | null }>(reply);
    return found.commit?.id ?? found.id;
  }

  async listBranches(repo: RepoAddress, prefix: string): Promise<string[]> {
    const query = new URLSearchParams({ per_page: '100', ...(prefix && { search: `^${prefix}` }) }).toString();
    const maxPages = MAX_LISTED_BRANCHES / 100;
    const found = await this.#client.list<{ name: string }>(repo, '/repository/branches', query, { maxPages });
    const refs = (found ?? []).map(({ name }) => `refs/heads/${name}`);
    return branchNames(refs, prefix);
  }

  async describeCommit(repo: RepoAddress, commit: string): Promise<CommitFacts | undefined> {
    const reply = await this.#client.find(repo, { path: `/repository/commits/${encodeSegment(commit)}` }, 'Commit');
    const found = reply && this.#client.json<{ committed_date: string; parent_ids?: string[] }>(reply);
    return found && { committedAt: Date.parse(found.committed_date), parent: found.parent_ids?.[0] };
  }

  async readFile(repo: RepoAddress, commit: string, file: string, maxBytes: number): Promise<Uint8Array | undefined> {
    const path = `/repository/files/${encodeSegment(file)}/raw?ref=${encodeURIComponent(commit)}`;
    return (await this.#client.find(repo, { path, maxBytes }, 'File'))?.body;
  }

  async listFiles(repo: RepoAddress, commit: string, folder: string): Promise<FileEntry[] | undefined> {
    const query = new URLSearchParams({ ref: commit, path: folder, pagination: 'keyset', per_page: '100' });
    const entries = await this.#client.list<{ id: string; name: string; type: string }>(
      repo,
      '/repository/tree',
      query.toString(),
      { resource: 'invalid revision or path' },
    );
    // Before GitLab 17.7 a missing folder is an empty list. Git has no empty folders, so the meaning is the same.
    if (!entries?.length) return undefined;
    return entries.filter(({ type }) => type === 'blob').map(({ name, id }) => ({ name, blob: id }));
  }
}

/** Where GitLab looks a ref up, and what its 404 calls a missing one. */
function refEndpoint(ref: string): { route: string; name: string; resource: string } {
  const [, kind, name = ref] = /^refs\/(heads|tags)\/(.+)$/.exec(ref) ?? [];
  if (kind === 'heads') return { route: 'branches', name, resource: 'Branch' };
  if (kind === 'tags') return { route: 'tags', name, resource: 'Tag' };
  return { route: 'commits', name, resource: 'Commit' };
}

/** Describes a project with GitHub's field names. */
function translateProject(project: Project): RepoDetails {
  const { namespace } = project;
  return pickDetails({
    id: project.id,
    description: project.description,
    topics: project.topics,
    default_branch: project.default_branch,
    // As on GitHub, an internal repo counts as private.
    private: project.visibility !== 'public',
    visibility: project.visibility,
    fork: Boolean(project.forked_from_project) || project.mr_default_target_self !== undefined,
    archived: Boolean(project.archived),
    html_url: project.web_url,
    clone_url: project.http_url_to_repo,
    ssh_url: project.ssh_url_to_repo,
    created_at: project.created_at,
    updated_at: project.last_activity_at,
    forks_count: project.forks_count,
    stargazers_count: project.star_count,
    open_issues_count: project.open_issues_count,
    owner: namespace && {
      id: namespace.id,
      type: namespace.kind === 'user' ? 'User' : 'Organization',
      html_url: namespace.web_url,
    },
  });
}
