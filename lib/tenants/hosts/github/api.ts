import { z } from 'zod';
import { Forbidden, InvalidInput } from '../../../base/errors.ts';
import { asText, truncate } from '../../../base/text.ts';
import type { CodeChange, CommitStatus, Forward, HostApi, NamedBuild, RepoAddress } from '../../../platform/host.ts';
import { buildLink, tryReadReply } from '../builds.ts';
import { encodePath } from '../http.ts';
import type { HostReply } from '../reply.ts';
import { GitHubBuilds } from './builds.ts';
import type { GitHubClient } from './client.ts';
import { jobTokensOf } from './job-tokens.ts';

interface ChangedFile {
  filename: string;
  previous_filename?: string;
}

/** GitHub cuts its lists of changed files off at these lengths, without saying so. */
const MAX_COMPARED_FILES = 300;
const MAX_PULL_FILES = 3000;
const PER_PAGE = 100;
const MAX_DESCRIPTION = 140;

export class GitHubApi implements HostApi {
  readonly signIn: HostApi['signIn'];
  readonly readTokens: HostApi['readTokens'];
  readonly jobTokens: HostApi['jobTokens'];
  readonly builds: GitHubBuilds;
  readonly #client: GitHubClient;

  constructor(client: GitHubClient, signIn: HostApi['signIn']) {
    this.signIn = signIn;
    this.builds = new GitHubBuilds(client);
    this.#client = client;
    const { app } = client;
    this.readTokens = app && { mint: (repo) => app.mint(repo), revoke: (token) => app.revoke(token) };
    this.jobTokens = app && jobTokensOf(app);
  }

  async changedFiles(repo: RepoAddress, change: CodeChange): Promise<string[] | undefined> {
    const files = await ('pullRequest' in change
      ? this.#listPullRequestFiles(repo, change.pullRequest)
      : this.#listPushFiles(repo, change));
    return files?.flatMap(({ filename, previous_filename: former }) => (former ? [former, filename] : [filename]));
  }

  async setStatus(repo: RepoAddress, commit: string, { label, state, description, link }: CommitStatus): Promise<void> {
    const json = {
      context: label,
      state: state === 'cancelled' ? 'error' : state,
      // GitHub refuses a description with a character that takes four bytes.
      description: truncate(description.replace(/[\u{10000}-\u{10ffff}]/gu, '\ufffd'), MAX_DESCRIPTION),
      target_url: link,
    };
    const { status } = await this.#client.send(repo, { method: 'POST', path: `/statuses/${encodePath(commit)}`, json });
    if (status === 404) throw new Forbidden(`The host's credentials may not write commit statuses in ${repo.path}`);
  }

  async forward(repo: RepoAddress, { workflow, branch, inputs }: Forward): Promise<NamedBuild> {
    // GitHub takes only the file's name, so a path in another folder could start a different workflow of that name.
    const file = /^\.github\/workflows\/([^/]+)$/.exec(workflow)?.[1];
    if (!file) throw new InvalidInput(`GitHub runs only the files in .github/workflows, and ${workflow} is not one`);
    const path = `/actions/workflows/${encodePath(file)}/dispatches`;
    const texts = Object.entries(inputs).map(([name, value]): [string, string] => [name, asText(value)]);
    const json = { ref: branch, inputs: Object.fromEntries(texts) };
    const dispatch = (extra: object): Promise<HostReply> =>
      this.#client.send(repo, { method: 'POST', path, json: { ...json, ...extra }, once: true });

    const reply = await dispatch({ return_run_details: true }).catch((error: unknown) => {
      // An older Enterprise Server refuses the parameter, and has then started nothing.
      if (error instanceof InvalidInput && error.message.includes('return_run_details')) return dispatch({});
      throw error;
    });
    if (reply.status === 404) {
      throw new InvalidInput(`GitHub has no ${workflow} on the default branch of ${repo.path}, or may not start it`);
    }
    return namedBuild(reply);
  }

  archive(repo: RepoAddress, commit: string): Promise<ReadableStream<Uint8Array>> {
    return this.#client.stream(repo, `/tarball/${encodePath(commit)}`);
  }

  async #listPushFiles(
    repo: RepoAddress,
    push: Extract<CodeChange, { after: string }>,
  ): Promise<ChangedFile[] | undefined> {
    const base = push.before ?? push.defaultBranch;
    const isNewBranch = push.before === undefined;
    // The pages are of commits; the first has all the files.
    const path = `/compare/${encodePath(base)}...${encodePath(push.after)}?per_page=1`;
    const reply = await this.#client.send(repo, { path, expect: [422] });
    if (reply.status !== 200) return undefined;
    const { status, files = [] } = this.#client.json<{ status: string; files?: ChangedFile[] }>(reply);
    // GitHub compares from the merge base. That misses what a forced push took away, and all of a repo's first push.
    const isComplete = status === 'ahead' || (isNewBranch && status === 'diverged');
    return isComplete && files.length < MAX_COMPARED_FILES ? files : undefined;
  }

  async #listPullRequestFiles(repo: RepoAddress, number: number): Promise<ChangedFile[] | undefined> {
    const files: ChangedFile[] = [];
    for (let page = 1; page <= MAX_PULL_FILES / PER_PAGE; page++) {
      const path = `/pulls/${number}/files?per_page=${PER_PAGE}&page=${page}`;
      const reply = await this.#client.send(repo, { path, expect: [422] });
      if (reply.status !== 200) return undefined;
      const found = this.#client.json<ChangedFile[]>(reply);
      files.push(...found);
      if (found.length < PER_PAGE) return files;
    }
    return undefined;
  }
}

/** The build has started, so an unreadable answer must not become an error that invites another try. */
function namedBuild(reply: HostReply): NamedBuild {
  const run = tryReadReply(z.object({ workflow_run_id: z.int().optional(), html_url: buildLink }), reply);
  return { buildId: run?.workflow_run_id, link: run?.html_url };
}
