import pMap from 'p-map';
import { NotFound, TooLarge } from '../../../base/errors.ts';
import { encodePath } from '../../../tenants/hosts/http.ts';
import { HOST_FOLDERS } from '../../../tenants/hosts/workflow-folders.ts';
import { sortByPath, type HostAccess, type HostFile, type HostRepo } from './access.ts';
import type { PersonalClient } from './client.ts';

interface Repository {
  id: number;
  full_name: string;
  default_branch: string;
  archived: boolean;
  disabled?: boolean;
  fork?: boolean;
  html_url: string;
}

interface Entry {
  name: string;
  sha: string;
  type: string;
  encoding?: string | null;
  content?: string | null;
}

export class GitHubAccess implements HostAccess {
  readonly client: PersonalClient;

  constructor(client: PersonalClient) {
    this.client = client;
  }

  async listRepos(org: string): Promise<HostRepo[]> {
    const list = (path: string): Promise<Repository[] | undefined> => this.client.list(path, { expect: [404] });
    const found = (await list(`/orgs/${encodePath(org)}/repos`)) ?? (await list(await this.userReposPath(org)));
    if (!found) throw new NotFound(`${this.client.url} has no org ${org}, or your token may not see it.`);
    return sortByPath(found.map(toRepo));
  }

  async getRepo(path: string): Promise<HostRepo> {
    const found = await this.client.find<Repository>(`/repos/${encodePath(path)}`);
    if (!found) throw new NotFound(`${this.client.url} has no repo ${path}, or your token may not see it.`);
    return toRepo(found);
  }

  async readWorkflows(repo: HostRepo, ref?: string): Promise<HostFile[]> {
    for (const folder of this.workflowFolders()) {
      const entries = await this.#contents(repo, folder, ref);
      if (!Array.isArray(entries)) continue;
      const workflows = entries.filter(({ type, name }) => type === 'file' && /\.ya?ml$/i.test(name));
      const files = await pMap(workflows, ({ name }) => this.readFile(repo, `${folder}/${name}`, ref), {
        concurrency: 4,
      });
      return files.filter((file) => file !== undefined);
    }
    return [];
  }

  async readFile(repo: HostRepo, path: string, ref?: string): Promise<HostFile | undefined> {
    const entry = await this.#contents(repo, path, ref);
    if (!entry || Array.isArray(entry) || entry.type !== 'file') return undefined;
    // The host leaves out the content of a large file, which must not be mistaken for an empty one.
    if (entry.encoding !== 'base64') throw new TooLarge(`${path} in ${repo.path} is too large for the host to send.`);
    return { path, blob: entry.sha, bytes: Buffer.from(entry.content ?? '', 'base64') };
  }

  /** GitHub lists a user's private repos only under `/user`, which stands for the token's owner. */
  protected async userReposPath(user: string): Promise<string> {
    // An App's token has no user, and is refused.
    const reply = await this.client.send({ path: '/user', expect: [403, 404] });
    const login = reply.status === 200 ? this.client.json<{ login: string }>(reply).login : '';
    return login.toLowerCase() === user.toLowerCase()
      ? '/user/repos?affiliation=owner'
      : `/users/${encodePath(user)}/repos`;
  }

  /** The host uses only the first of these that a commit has. */
  protected workflowFolders(): string[] {
    return HOST_FOLDERS.github;
  }

  #contents(repo: HostRepo, path: string, ref = repo.defaultBranch): Promise<Entry | Entry[] | undefined> {
    return this.client.find(`${repo.route}/contents/${encodePath(path)}?ref=${encodeURIComponent(ref)}`);
  }
}

function toRepo(found: Repository): HostRepo {
  return {
    path: found.full_name,
    externalId: String(found.id),
    route: `/repos/${encodePath(found.full_name)}`,
    defaultBranch: found.default_branch,
    archived: found.archived || found.disabled === true,
    fork: found.fork === true,
    link: found.html_url,
  };
}
