import { NotFound } from '../../../base/errors.ts';
import { encodeSegment } from '../../../tenants/hosts/gitlab/client.ts';
import { sortByPath, type HostAccess, type HostFile, type HostRepo } from './access.ts';
import type { PersonalClient } from './client.ts';

interface Project {
  id: number;
  path_with_namespace: string;
  default_branch?: string | null;
  archived?: boolean;
  forked_from_project?: object;
  web_url: string;
}

export class GitLabAccess implements HostAccess {
  readonly client: PersonalClient;

  constructor(client: PersonalClient) {
    this.client = client;
  }

  async listRepos(org: string): Promise<HostRepo[]> {
    const list = (path: string): Promise<Project[] | undefined> => this.client.list<Project>(path, { expect: [404] });
    const id = encodeSegment(org);
    // By default the list includes other groups' projects that are shared with this one.
    const found =
      (await list(`/groups/${id}/projects?include_subgroups=true&with_shared=false`)) ??
      (await list(`/users/${id}/projects`));
    if (!found) throw new NotFound(`${this.client.url} has no group ${org}, or your token may not see it.`);
    return sortByPath(found.map(toRepo));
  }

  async getRepo(path: string): Promise<HostRepo> {
    const found = await this.client.find<Project>(`/projects/${encodeSegment(path)}`);
    if (!found) throw new NotFound(`${this.client.url} has no project ${path}, or your token may not see it.`);
    return toRepo(found);
  }

  /** GitLab keeps its schedules outside the repo. */
  readWorkflows(): Promise<HostFile[]> {
    return Promise.resolve([]);
  }

  async readFile(repo: HostRepo, path: string, ref = repo.defaultBranch): Promise<HostFile | undefined> {
    const found = await this.client.find<{ blob_id: string; content: string }>(
      `${repo.route}/repository/files/${encodeSegment(path)}?ref=${encodeURIComponent(ref)}`,
    );
    return found && { path, blob: found.blob_id, bytes: Buffer.from(found.content, 'base64') };
  }
}

function toRepo(found: Project): HostRepo {
  return {
    path: found.path_with_namespace,
    externalId: String(found.id),
    route: `/projects/${found.id}`,
    defaultBranch: found.default_branch ?? 'HEAD',
    archived: found.archived === true,
    fork: found.forked_from_project !== undefined,
    link: found.web_url,
  };
}
