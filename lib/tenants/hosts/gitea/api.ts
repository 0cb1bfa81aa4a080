import { posix } from 'node:path';
import { z } from 'zod';
import { InvalidInput, NotFound, TooLarge } from '../../../base/errors.ts';
import { asText, truncate } from '../../../base/text.ts';
import type { CodeChange, CommitStatus, Forward, HostApi, NamedBuild, RepoAddress } from '../../../platform/host.ts';
import { buildLink, tryReadReply } from '../builds.ts';
import type { HostConfig } from '../config.ts';
import { BUILD_TIMEOUT, encodePath } from '../http.ts';
import type { HostReply } from '../reply.ts';
import { GiteaBuilds } from './builds.ts';
import type { GiteaClient } from './client.ts';

interface ChangedFile {
  filename: string;
  previous_filename?: string;
}

interface Comparison {
  total_commits: number;
  commits: { parents: { sha: string }[]; files?: ChangedFile[] | null }[];
}

/** Gitea gives the first two fields, and Forgejo the others. */
const dispatchedRun = z
  .object({ workflow_run_id: z.int(), html_url: buildLink, id: z.int(), run_number: z.int() })
  .partial();

const PAGE_SIZE = 50;
const MAX_PAGES = 20;

export class GiteaApi implements HostApi {
  readonly signIn: HostApi['signIn'];
  readonly builds: GiteaBuilds;
  readonly #config: HostConfig;
  readonly #client: GiteaClient;

  constructor(config: HostConfig, client: GiteaClient, signIn: HostApi['signIn']) {
    this.signIn = signIn;
    this.builds = new GiteaBuilds(config, client);
    this.#config = config;
    this.#client = client;
  }

  async changedFiles(repo: RepoAddress, change: CodeChange): Promise<string[] | undefined> {
    try {
      const files = await ('pullRequest' in change
        ? this.#listPullRequestFiles(repo, change.pullRequest)
        : this.#listPushFiles(repo, change.before, change.after, change.defaultBranch));
      const names = files?.flatMap(({ filename, previous_filename: former }) =>
        former ? [former, filename] : filename,
      );
      return names && [...new Set(names)];
    } catch (error) {
      if (error instanceof TooLarge) return undefined;
      throw error;
    }
  }

  async setStatus(repo: RepoAddress, commit: string, { label, state, description, link }: CommitStatus): Promise<void> {
    const json = {
      context: label,
      state: state === 'cancelled' ? 'error' : state,
      description: truncate(description, 255),
      target_url: link,
    };
    const reply = await this.#client.send(repo, `/statuses/${encodePath(commit)}`, { method: 'POST', json });
    if (!reply) throw new NotFound(`${repo.host} shows the token's account no commit ${commit} in ${repo.path}`);
  }

  async forward(repo: RepoAddress, build: Forward): Promise<NamedBuild> {
    const { workflow, branch, inputs, timeout = BUILD_TIMEOUT } = build;
    const isForgejo = this.#config.type === 'forgejo';
    const file = posix.basename(workflow);
    // Both hosts refuse an input that is not a string.
    const texts = Object.entries(inputs).map(([name, value]): [string, string] => [name, asText(value)]);
    const reply = await this.#client.send(
      repo,
      `/actions/workflows/${encodePath(file)}/dispatches${isForgejo ? '' : '?return_run_details=true'}`,
      {
        method: 'POST',
        json: {
          ref: branch.startsWith('refs/tags/') ? branch : `refs/heads/${branch}`,
          inputs: Object.fromEntries(texts),
          ...(isForgejo && { return_run_info: true }),
        },
        once: true,
        timeout,
      },
    );
    if (reply) return this.#namedBuild(repo, reply);
    await this.#client.confirm(repo);
    throw new InvalidInput(
      `${repo.host} cannot start ${file} on the branch ${branch} of ${repo.path}; check that the file is in the ` +
        `host's own workflow folder there and lists workflow_dispatch, that Actions are on for the repo, ` +
        `and that the host is ${isForgejo ? 'Forgejo 8' : 'Gitea 1.24'} or later`,
    );
  }

  archive(repo: RepoAddress, commit: string): Promise<ReadableStream<Uint8Array>> {
    return this.#client.stream(repo, `/archive/${encodePath(commit)}.tar.gz`);
  }

  /** Older versions answer with no body. The build has started, so nothing here may throw and invite a retry. */
  #namedBuild({ path }: RepoAddress, reply: HostReply): NamedBuild {
    const run = tryReadReply(dispatchedRun, reply) ?? {};
    const page = run.run_number ? `${this.#config.url}/${path}/actions/runs/${run.run_number}` : undefined;
    return { buildId: run.workflow_run_id ?? run.id, link: run.html_url ?? page };
  }

  async #listPullRequestFiles(repo: RepoAddress, number: number): Promise<ChangedFile[] | undefined> {
    const files: ChangedFile[] = [];
    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.#client.send(repo, `/pulls/${number}/files?limit=${PAGE_SIZE}&page=${page}`);
      if (!reply) return this.#unknownIfReadable(repo);
      files.push(...(this.#client.json<ChangedFile[] | null>(reply) ?? []));
      // A short page is not the end: the host's own page limit may be lower than ours.
      if (reply.headers.get('link')?.includes('rel="next"')) continue;
      return files.length < Number(reply.headers.get('x-total-count')) ? undefined : files;
    }
    return undefined;
  }

  /** A comparison in Gitea has no diff of its own. It lists only the commits that `after` adds, each with its files. */
  async #listPushFiles(
    repo: RepoAddress,
    before: string | undefined,
    after: string,
    defaultBranch: string,
  ): Promise<ChangedFile[] | undefined> {
    const range = `${encodePath(before ?? defaultBranch)}...${encodePath(after)}`;
    const found = await this.#client.get<Comparison>(repo, `/compare/${range}?verification=false`);
    if (!found) return this.#unknownIfReadable(repo);
    const { commits, total_commits: total } = found;
    // A forced push also changes the files of the commits that it drops, and those are not listed.
    const forced = before !== undefined && !commits.some(({ parents }) => parents.some(({ sha }) => sha === before));
    // No commits at all is what the first push to the default branch looks like.
    if (forced || total === 0 || commits.length < total || commits.some(({ files }) => !files)) return undefined;
    return commits.flatMap(({ files }) => files ?? []);
  }

  /**
   * Handles a 404 by throwing if the repo cannot be read. Otherwise the changed files are unknown: this version of the
   * host lacks the route, or cannot compare commit ids.
   */
  async #unknownIfReadable(repo: RepoAddress): Promise<undefined> {
    await this.#client.confirm(repo);
    return undefined;
  }
}
