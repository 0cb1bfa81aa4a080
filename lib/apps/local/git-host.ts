import { LRUCache } from 'lru-cache';
import { createHash, randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join, posix, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { MINUTE, SECOND } from '../../base/clock.ts';
import { InvalidInput, NotFound, TooLarge, Unavailable } from '../../base/errors.ts';
import type { FileEntry, Host, RepoAddress, RepoFacts } from '../../platform/host.ts';
import { branchNames } from '../../tenants/hosts/branches.ts';
import { FreshCalls } from './fresh-calls.ts';
import { isBare, localFolder, unbornBranch } from './git-folder.ts';
import { explainFailure, parseRemote, type Remote } from './git-remote.ts';
import { GitFailed, runGit, type GitOptions } from './git.ts';
import { BRANCHES_AND_TAGS, removeRefLocks } from './mirror-refs.ts';

const FETCH_TIMEOUT = 10 * MINUTE;
const FIRST_FETCH_WAIT = 5 * SECOND;
const COMMIT = /^[0-9a-f]{40}$/;
/** What git allows in a ref name. The rest could turn one ref into a pattern or a refspec. */
const REF = /^refs\/[^\s\p{Cc}:*?[\\^~]+$/u;

/**
 * The git host `git`, which reads a repository at any URL or path. Each commit that it resolves is fetched into a bare
 * mirror and kept there under `refs/kept/`, so that a force push cannot remove a commit that a run needs.
 */
export class GitHost implements Host {
  readonly #mirrorDir: string;
  readonly #closing = new AbortController();
  readonly #heads = new FreshCalls<string | undefined>();
  readonly #creations = new FreshCalls<void>();
  readonly #copies = new FreshCalls<void>();
  /** The commits that are known to be under `refs/kept/`, keyed by remote URL and commit id. */
  readonly #kept = new LRUCache<string, true>({ max: 10_000 });
  readonly #files = new LRUCache<string, Promise<Uint8Array | undefined>>({ max: 100 });

  constructor(mirrorDir: string) {
    this.#mirrorDir = resolve(mirrorDir);
    setMaxListeners(0, this.#closing.signal);
  }

  async describe(repo: RepoAddress): Promise<RepoFacts> {
    const remote = parseRemote(repo);
    const facts = { path: repo.path, archived: false, link: remote.link, cloneUrl: remote.link };
    const listing = await this.#listBranches(remote);
    if (!listing) return { ...facts, defaultBranch: await unbornBranch(remote), isEmpty: true };
    const heads = new Map([...listing.matchAll(/^(\w+)\trefs\/heads\/(.+)$/gm)].map(([, id, name]) => [name, id]));
    // HEAD names no branch if it is detached, or if the branch that a bare repository expects was never pushed to it.
    const defaultBranch =
      /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1] ??
      ['main', 'master'].find((name) => heads.has(name)) ??
      [...heads.keys()][0];
    if (!defaultBranch) throw new InvalidInput(`${remote.link} has commits but no branch; create one first`);
    if (!this.#kept.has(`${remote.url}\n${heads.get(defaultBranch)}`)) {
      // Fetching the history now keeps the first run on time. A large one carries on in the background.
      const fetched = this.resolve(repo, `refs/heads/${defaultBranch}`);
      await Promise.race([fetched, setTimeout(FIRST_FETCH_WAIT, undefined, { ref: false })]);
    }
    return { ...facts, defaultBranch };
  }

  async isEmpty(repo: RepoAddress): Promise<boolean> {
    return (await this.#listBranches(parseRemote(repo))) === '';
  }

  isWorkingCopy(repo: RepoAddress): boolean {
    const folder = localFolder(parseRemote(repo));
    return folder !== undefined && !isBare(folder);
  }

  async resolve(repo: RepoAddress, ref: string): Promise<string | undefined> {
    const remote = parseRemote(repo);
    if (!REF.test(ref)) return undefined;
    return this.#heads.share(`${remote.url}\n${ref}`, async () => {
      const listing = await this.#gitRemote(remote, ['ls-remote', '--', remote.url, ref, `${ref}^{}`]);
      const ids = new Map(listing.split('\n').map((line) => line.split('\t').reverse() as [string, string]));
      const head = ids.get(`${ref}^{}`) ?? ids.get(ref);
      if (head === undefined) return undefined;
      if (!COMMIT.test(head)) throw new InvalidInput(`${remote.link} uses SHA-256 object ids, which are not supported`);
      return (await this.#isKept(remote, head)) ? head : this.#fetch(remote, ref);
    });
  }

  async listBranches(repo: RepoAddress, prefix: string): Promise<string[]> {
    const listing = await this.#listBranches(parseRemote(repo));
    return branchNames(listing.match(/(?<=^\w+\t)refs\/heads\/.+$/gm) ?? [], prefix);
  }

  async readFile(repo: RepoAddress, commit: string, path: string, maxBytes: number): Promise<Uint8Array | undefined> {
    const remote = parseRemote(repo);
    const key = JSON.stringify([remote.url, commit, path, maxBytes]);
    const content = this.#files.get(key) ?? this.#readBlob(remote, commit, posix.normalize(path), maxBytes);
    this.#files.set(key, content);
    content.catch(() => this.#files.delete(key));
    return content;
  }

  async listFiles(repo: RepoAddress, commit: string, folder: string): Promise<FileEntry[] | undefined> {
    if (!COMMIT.test(commit)) throw new InvalidInput('a commit must be given as its full id');
    const listing = String(await this.#git(parseRemote(repo), ['ls-tree', '-z', commit, '--', `${folder}/`]));
    if (!listing) return undefined;
    return listing.split('\0').flatMap((row) => {
      const [, blob, name] = /^\d+ blob (\w+)\t.*\/([^/]+)$/.exec(row) ?? [];
      return blob && name ? [{ name, blob }] : [];
    });
  }

  /** Copies the remote's branches and tags into the mirror, for a job that asks about them. HEAD is set to `branch`. */
  copyRefs(repo: RepoAddress, branch?: string): Promise<void> {
    const remote = parseRemote(repo);
    return this.#copies.share(remote.url, async () => {
      await removeRefLocks(this.#mirrorPath(remote));
      const flags = ['--quiet', '--no-tags', '--prune', '--update-shallow'];
      await this.#gitRemote(remote, ['fetch', ...flags, '--', remote.url, ...BRANCHES_AND_TAGS], {
        timeout: FETCH_TIMEOUT,
      });
      if (branch) await this.#git(remote, ['symbolic-ref', 'HEAD', `refs/heads/${branch}`]);
    });
  }

  mirrorOf(repo: RepoAddress): string {
    return this.#mirrorPath(parseRemote(repo));
  }

  /** Ends every git process that is still running. */
  close(): void {
    this.#closing.abort(new Unavailable('the server is stopping'));
  }

  #listBranches(remote: Remote): Promise<string> {
    return this.#gitRemote(remote, ['ls-remote', '--symref', '--', remote.url, 'HEAD', 'refs/heads/*']);
  }

  async #isKept(remote: Remote, commit: string): Promise<boolean> {
    const key = `${remote.url}\n${commit}`;
    if (this.#kept.get(key)) return true;
    // A copied branch does not count, since a forced push can take the commit away from it.
    const refs = await this.#git(remote, ['for-each-ref', '--count=1', `--points-at=${commit}`, 'refs/kept']);
    const kept = refs.length > 0;
    if (kept) this.#kept.set(key, true);
    return kept;
  }

  /**
   * Fetches `ref` and returns its commit. Each fetch writes a new ref, so a force push overwrites nothing, and a lock
   * file left by a killed git blocks nothing.
   */
  async #fetch(remote: Remote, ref: string): Promise<string> {
    const keep = `refs/kept/${randomUUID()}`;
    const flags = ['--quiet', '--no-tags', '--update-shallow'];
    await this.#gitRemote(remote, ['fetch', ...flags, '--', remote.url, `${ref}:${keep}`], { timeout: FETCH_TIMEOUT });
    return String(await this.#git(remote, ['rev-parse', '--verify', `${keep}^{commit}`])).trim();
  }

  async #readBlob(remote: Remote, commit: string, path: string, maxBytes: number): Promise<Uint8Array | undefined> {
    if (!COMMIT.test(commit)) throw new InvalidInput('a commit must be given as its full id');
    if (/\p{Cc}|^\.{0,2}(\/|$)/u.test(path)) return undefined;
    const input = `${commit}\n${commit}:${path}\n`;
    const output = await this.#git(remote, ['cat-file', '--batch-check', '--follow-symlinks'], { input });
    const [first = '', second = ''] = String(output).split('\n');
    if (!first.includes(' commit ')) throw new NotFound(`commit ${commit} of ${remote.link} has not been fetched`);
    const [, blob, size] = /^(\w+) blob (\d+)$/.exec(second) ?? [];
    if (!blob) return undefined;
    if (Number(size) > maxBytes) throw new TooLarge(`${path} is ${size} bytes; the limit is ${maxBytes}`);
    return this.#git(remote, ['cat-file', 'blob', blob]);
  }

  /**
   * Runs a command that talks to the remote. git's own error is not kept as the cause, since it may hold credentials.
   */
  async #gitRemote(remote: Remote, args: string[], options?: GitOptions): Promise<string> {
    return this.#git(remote, args, options).then(String, (error: unknown) => {
      throw error instanceof GitFailed ? explainFailure(remote, error.message) : error;
    });
  }

  async #git(remote: Remote, args: string[], options?: GitOptions): Promise<Buffer> {
    const mirror = this.#mirrorPath(remote);
    // `ls-remote` needs no mirror, so a mistyped URL leaves no folder behind.
    if (args[0] !== 'ls-remote' && !existsSync(mirror)) await this.#creations.share(mirror, () => createMirror(mirror));
    return runGit([`--git-dir=${mirror}`, ...args], { ...options, signal: this.#closing.signal });
  }

  #mirrorPath({ url }: Remote): string {
    return join(this.#mirrorDir, `${createHash('sha256').update(url).digest('hex').slice(0, 32)}.git`);
  }
}

/** The mirror is built under another name and then renamed, so that a crash cannot leave an incomplete one. */
async function createMirror(mirror: string): Promise<void> {
  if (existsSync(mirror)) return;
  const draft = `${mirror}.${randomUUID()}`;
  await runGit(['init', '--quiet', '--bare', '--template=', draft]);
  await rename(draft, mirror);
}
