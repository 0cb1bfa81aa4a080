import { InvalidInput, TooLarge, Unavailable } from '../../../base/errors.ts';
import { asText, truncate } from '../../../base/text.ts';
import {
  NoAnswer,
  type CodeChange,
  type CommitStatus,
  type Forward,
  type HostApi,
  type NamedBuild,
  type RepoAddress,
} from '../../../platform/host.ts';
import { buildLink } from '../builds.ts';
import { BUILD_TIMEOUT } from '../http.ts';
import { GitLabBuilds } from './builds.ts';
import { encodeSegment, missingResource, type GitLabClient } from './client.ts';

interface Diff {
  old_path: string;
  new_path: string;
}

const STATES = { pending: 'pending', success: 'success', failure: 'failed', cancelled: 'canceled' };
const MAX_STATUS_TEXT = 255;
const MAX_MERGE_REQUEST_FILES = 1000;
/**
 * An input with an upper-case name is sent as a variable, and any other as a pipeline input. Neither form works for
 * all: GitLab refuses an input that the pipeline does not declare, and many projects refuse variables.
 */
const VARIABLE_NAME = /^[A-Z_][A-Z\d_]*$/;

export class GitLabApi implements HostApi {
  readonly signIn: HostApi['signIn'];
  readonly builds: GitLabBuilds;
  readonly #client: GitLabClient;

  constructor(client: GitLabClient, signIn: HostApi['signIn']) {
    this.signIn = signIn;
    this.builds = new GitLabBuilds(client);
    this.#client = client;
  }

  async changedFiles(repo: RepoAddress, change: CodeChange): Promise<string[] | undefined> {
    try {
      const diffs = await ('pullRequest' in change
        ? this.#listMergeRequestDiffs(repo, change.pullRequest)
        : this.#listPushDiffs(repo, change));
      return diffs && [...new Set(diffs.flatMap((diff) => [diff.old_path, diff.new_path]))];
    } catch (error) {
      // GitLab sends the patches along with the names.
      if (error instanceof TooLarge) return undefined;
      throw error;
    }
  }

  async setStatus(repo: RepoAddress, commit: string, { label, state, description, link }: CommitStatus): Promise<void> {
    const json = {
      name: truncate(label, MAX_STATUS_TEXT),
      state: STATES[state],
      description: truncate(description, MAX_STATUS_TEXT),
      target_url: link && link.length <= MAX_STATUS_TEXT ? link : undefined,
    };
    const path = `/statuses/${encodeSegment(commit)}`;
    const reply = await this.#client.send(repo, { method: 'POST', path, json, expect: [400, 409] });
    if (reply.status === 409) throw new Unavailable('GitLab is busy with another status of the same commit');
    if (missingResource(reply) === 'References for commit') {
      throw new InvalidInput(`GitLab takes no status for ${commit}, which is on no branch of ${repo.path}`);
    }
    // A status that is already under way cannot become pending again, and needs no change.
    if (this.#client.rejectNotFound(repo, reply).status === 400 && !reply.body.includes('Cannot transition status')) {
      throw new InvalidInput(`GitLab refused the status: ${truncate(reply.body.toString(), 300)}`);
    }
  }

  async forward(repo: RepoAddress, build: Forward): Promise<NamedBuild> {
    if (build.pipelineSchedule !== undefined) return this.#play(repo, build.pipelineSchedule, build.timeout);
    const all = Object.entries(build.inputs);
    const inputs = all.filter(([name]) => !VARIABLE_NAME.test(name));
    const variables = all
      .filter(([name]) => VARIABLE_NAME.test(name))
      .map(([key, value]) => ({ key, value: asText(value) }));
    const json = {
      ref: build.branch,
      ...(inputs.length > 0 && { inputs: Object.fromEntries(inputs) }),
      ...(variables.length > 0 && { variables }),
    };
    const { timeout = BUILD_TIMEOUT } = build;
    const reply = await this.#client.send(repo, { method: 'POST', path: '/pipeline', json, once: true, timeout });
    this.#client.rejectNotFound(repo, reply);
    try {
      const { id, web_url: link } = this.#client.json<{ id?: unknown; web_url?: unknown }>(reply);
      return { buildId: typeof id === 'number' ? id : undefined, link: buildLink.parse(link) };
    } catch {
      // The pipeline may have started. An `Unavailable` error would have the request sent again.
      throw new NoAnswer(`GitLab answered ${reply.status} without naming a pipeline`);
    }
  }

  archive(repo: RepoAddress, commit: string): Promise<ReadableStream<Uint8Array>> {
    return this.#client.stream(repo, `/repository/archive.tar.gz?sha=${encodeURIComponent(commit)}`);
  }

  /** GitLab makes the pipeline in the background, so its reply names none. It plays an inactive schedule too. */
  async #play(repo: RepoAddress, id: number, timeout = BUILD_TIMEOUT): Promise<NamedBuild> {
    const path = `/pipeline_schedules/${id}/play`;
    const reply = await this.#client.send(repo, { method: 'POST', path, once: true, timeout });
    if (reply.status === 404) throw new InvalidInput(`${repo.path} has no pipeline schedule ${id} on GitLab`);
    return {};
  }

  async #listPushDiffs(repo: RepoAddress, push: Extract<CodeChange, { after: string }>): Promise<Diff[] | undefined> {
    const { before, after, defaultBranch } = push;
    // A new branch counts from where it left the default branch; a forced push also counts what it took away.
    const query = new URLSearchParams({ from: before ?? defaultBranch, to: after, straight: String(Boolean(before)) });
    const reply = await this.#client.find(repo, { path: `/repository/compare?${query.toString()}` }, 'Ref');
    if (!reply) return undefined;
    const { diffs, compare_timeout: timedOut } = this.#client.json<{ diffs: Diff[]; compare_timeout: boolean }>(reply);
    // A repo's first push is compared with itself, which says nothing of what it brought.
    return timedOut || (!before && diffs.length === 0) ? undefined : diffs;
  }

  async #listMergeRequestDiffs(repo: RepoAddress, number: number): Promise<Diff[] | undefined> {
    const path = `/merge_requests/${number}`;
    // Empty until GitLab has worked out the diff, and like "1000+" if it gave up.
    const { changes_count: count } = await this.#client.get<{ changes_count: string | null }>(repo, path);
    if (!/^\d+$/.test(count ?? '') || Number(count) > MAX_MERGE_REQUEST_FILES) return undefined;
    // Some versions fail on larger pages.
    return this.#client.list(repo, `${path}/diffs`, 'per_page=30');
  }
}
