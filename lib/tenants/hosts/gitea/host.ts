import type { Clock } from '../../../base/clock.ts';
import { NotFound } from '../../../base/errors.ts';
import type { CommitFacts, FileEntry, Host, HostApi, RepoAddress, RepoFacts } from '../../../platform/host.ts';
import { branchNames, MAX_LISTING_BYTES } from '../branches.ts';
import type { HostConfig } from '../config.ts';
import { pickDetails } from '../details.ts';
import { encodePath } from '../http.ts';
import { GiteaApi } from './api.ts';
import { GiteaClient } from './client.ts';
import { signInWithGitea } from './sign-in.ts';

interface Reference {
  ref: string;
  object: { sha: string };
}

interface Entry {
  name: string;
  sha: string;
  type: 'file' | 'dir' | 'symlink' | 'submodule';
}

/** Gitea, or Forgejo, whose API differs only in how a build is started. */
export class GiteaHost implements Host {
  readonly api: HostApi;
  readonly #client: GiteaClient;

  constructor(config: HostConfig, clock: Clock) {
    this.#client = new GiteaClient(config, clock);
    this.api = new GiteaApi(config, this.#client, (token) => signInWithGitea(config.url, token, clock));
  }

  async describe(repo: RepoAddress): Promise<RepoFacts> {
    const found = await this.#client.repository(repo);
    return {
      externalId: String(found.id),
      path: found.full_name,
      defaultBranch: found.default_branch,
      archived: found.archived,
      link: found.html_url,
      cloneUrl: found.clone_url,
      details: pickDetails(found),
    };
  }

  async isEmpty(repo: RepoAddress): Promise<boolean> {
    return (await this.#client.repository(repo)).empty === true;
  }

  async resolve(repo: RepoAddress, ref: string): Promise<string | undefined> {
    const commit = await this.#findCommit(repo, ref);
    if (commit === undefined) await this.#client.confirm(repo);
    return commit;
  }

  /** This route has no pages. It answers 404 if no ref has the prefix, and with a lone ref if only that one has it. */
  async listBranches(repo: RepoAddress, prefix: string): Promise<string[]> {
    const path = `/git/refs/heads${prefix && `/${encodePath(prefix)}`}`;
    const reply = await this.#client.send(repo, path, { maxBytes: MAX_LISTING_BYTES });
    if (!reply) await this.#client.confirm(repo);
    const refs = reply ? [this.#client.json<Reference | Reference[]>(reply)].flat().map(({ ref }) => ref) : [];
    return branchNames(refs, prefix);
  }

  async describeCommit(repo: RepoAddress, commit: string): Promise<CommitFacts | undefined> {
    const found = await this.#client.get<{
      commit?: { committer: { date: string } };
      parents?: { sha: string }[] | null;
    }>(repo, `/git/commits/${encodePath(commit)}?stat=false&files=false&verification=false`);
    return found?.commit && { committedAt: Date.parse(found.commit.committer.date), parent: found.parents?.[0]?.sha };
  }

  async readFile(repo: RepoAddress, commit: string, path: string, maxBytes: number): Promise<Uint8Array | undefined> {
    const reply = await this.#client.send(repo, `/raw/${pathAtCommit(commit, path)}`, { maxBytes });
    if (!reply) await this.#confirmCommit(repo, commit);
    return reply?.body;
  }

  async listFiles(repo: RepoAddress, commit: string, folder: string): Promise<FileEntry[] | undefined> {
    const found = await this.#client.get<Entry | Entry[]>(repo, `/contents/${pathAtCommit(commit, folder)}`);
    if (!found) await this.#confirmCommit(repo, commit);
    if (!Array.isArray(found)) return undefined;
    return found.filter(({ type }) => type === 'file').map(({ name, sha }) => ({ name, blob: sha }));
  }

  async #findCommit(repo: RepoAddress, ref: string): Promise<string | undefined> {
    const [, kind, name = ''] = /^refs\/(heads|tags)\/(.+)$/.exec(ref) ?? [];
    if (kind === 'heads') {
      return (await this.#client.get<{ commit: { id: string } }>(repo, `/branches/${encodePath(name)}`))?.commit.id;
    }
    if (kind === 'tags') {
      return (await this.#client.get<{ commit: { sha: string } }>(repo, `/tags/${encodePath(name)}`))?.commit.sha;
    }
    // This route returns every ref that starts with the name.
    const found = await this.#client.get<Reference | Reference[]>(repo, `/git/${encodePath(ref)}`);
    return [found].flat().find((each) => each?.ref === ref)?.object.sha;
  }

  /**
   * Throws unless the commit exists. A missing file, a missing commit and a hidden repo all give a 404, and only a
   * missing file may cause schedules to be removed.
   */
  async #confirmCommit(repo: RepoAddress, commit: string): Promise<void> {
    const path = `/git/commits/${encodePath(commit)}?stat=false&files=false&verification=false`;
    if (await this.#client.send(repo, path)) return;
    await this.#client.confirm(repo);
    throw new NotFound(`${repo.path} has no commit ${commit}`);
  }
}

function pathAtCommit(commit: string, path: string): string {
  return `${encodePath(path)}?ref=${encodeURIComponent(commit)}`;
}
