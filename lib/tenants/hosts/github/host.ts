import type { Clock } from '../../../base/clock.ts';
import { TooLarge, Unavailable } from '../../../base/errors.ts';
import type { CommitFacts, FileEntry, Host, HostApi, RepoAddress, RepoFacts } from '../../../platform/host.ts';
import { branchNames, MAX_LISTING_BYTES } from '../branches.ts';
import type { HostConfig } from '../config.ts';
import { encodePath } from '../http.ts';
import type { QuotaListener } from '../rate-limit.ts';
import { GitHubApi } from './api.ts';
import { GitHubClient } from './client.ts';
import { signInWithGitHub } from './sign-in.ts';

interface GitObject {
  object: { type: string; sha: string };
}

interface Content {
  type: 'file' | 'dir' | 'symlink' | 'submodule';
  name: string;
  sha: string;
  size: number;
  /** `none` for a file over 1 MB, whose `content` is then empty. */
  encoding?: string;
  content?: string;
  entries?: Content[];
}

/** GitHub cuts a folder's listing off here, without saying so. */
const MAX_ENTRIES = 1000;
const MAX_TAG_DEPTH = 5;

/** GitHub.com, ghe.com or Enterprise Server, by token or as an App. */
export class GitHubHost implements Host {
  readonly api: HostApi;
  readonly #client: GitHubClient;

  constructor(config: HostConfig, clock: Clock, onQuota?: QuotaListener) {
    this.#client = new GitHubClient(config, clock, onQuota);
    this.api = new GitHubApi(this.#client, (token) => signInWithGitHub(config.url, token, clock));
  }

  describe(repo: RepoAddress): Promise<RepoFacts> {
    return this.#client.describe(repo);
  }

  /** GitHub's description of a repo does not say. It answers 409 about any ref of one that is empty or still being made. */
  async isEmpty(repo: RepoAddress): Promise<boolean> {
    return (await this.#client.send(repo, { path: '/git/ref/heads/main', expect: [409] })).status === 409;
  }

  async resolve(repo: RepoAddress, ref: string): Promise<string | undefined> {
    let path = `/git/ref/${encodePath(ref.replace(/^refs\//, ''))}`;
    for (let depth = 0; depth <= MAX_TAG_DEPTH; depth++) {
      // 409: the repo is empty.
      const reply = await this.#client.send(repo, { path, expect: [409] });
      if (reply.status !== 200) return undefined;
      const { type, sha } = this.#client.json<GitObject>(reply).object;
      if (type !== 'tag') return type === 'commit' ? sha : undefined;
      path = `/git/tags/${encodePath(sha)}`;
    }
    throw new TooLarge(`${ref} goes through more than ${MAX_TAG_DEPTH} tags before it reaches a commit`);
  }

  /** This route has no pages. Unlike the list of branches it takes a prefix, so it costs one request in any repo. */
  async listBranches(repo: RepoAddress, prefix: string): Promise<string[]> {
    const path = `/git/matching-refs/heads${prefix && `/${encodePath(prefix)}`}`;
    // 409: the repo is empty.
    const reply = await this.#client.send(repo, { path, expect: [409], maxBytes: MAX_LISTING_BYTES });
    if (reply.status === 404) throw new Unavailable(`GitHub shows ${repo.path}, but does not list its branches`);
    const refs = reply.status === 409 ? [] : this.#client.json<{ ref: string }[]>(reply).map(({ ref }) => ref);
    return branchNames(refs, prefix);
  }

  async describeCommit(repo: RepoAddress, commit: string): Promise<CommitFacts | undefined> {
    const reply = await this.#client.send(repo, { path: `/git/commits/${encodePath(commit)}` });
    if (reply.status === 404) return undefined;
    const { committer, parents } = this.#client.json<{ committer: { date: string }; parents: { sha: string }[] }>(
      reply,
    );
    return { committedAt: Date.parse(committer.date), parent: parents[0]?.sha };
  }

  async readFile(repo: RepoAddress, commit: string, path: string, maxBytes: number): Promise<Uint8Array | undefined> {
    const file = await this.#readContent(repo, commit, path);
    if (file?.type !== 'file') return undefined;
    if (file.size > maxBytes) throw new TooLarge(`${path} has ${file.size} bytes; the limit is ${maxBytes}`);
    if (file.encoding === 'base64') return Buffer.from(file.content ?? '', 'base64');
    const blob = { path: `/git/blobs/${encodePath(file.sha)}`, accept: 'application/vnd.github.raw+json', maxBytes };
    const { status, body } = await this.#client.send(repo, blob);
    if (status === 404) throw new Unavailable(`GitHub lists ${path} in ${repo.path}, but does not serve it`);
    return body;
  }

  async listFiles(repo: RepoAddress, commit: string, folder: string): Promise<FileEntry[] | undefined> {
    const { entries } = (await this.#readContent(repo, commit, folder)) ?? {};
    if (entries && entries.length >= MAX_ENTRIES) {
      throw new TooLarge(`${folder} has ${MAX_ENTRIES} entries or more, and GitHub lists no more than that`);
    }
    return entries?.filter(({ type }) => type === 'file').map(({ name, sha }) => ({ name, blob: sha }));
  }

  async #readContent(repo: RepoAddress, commit: string, path: string): Promise<Content | undefined> {
    const reply = await this.#client.send(repo, {
      path: `/contents/${encodePath(path)}?ref=${encodeURIComponent(commit)}`,
      accept: 'application/vnd.github.object+json',
    });
    if (reply.status !== 404) return this.#client.json<Content>(reply);
    // A commit that GitHub does not serve yet must not look like one whose workflows were all removed.
    if (reply.body.includes('No commit found')) throw new Unavailable(`GitHub has no commit ${commit} in ${repo.path}`);
    return undefined;
  }
}
