import { createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import type { HostEvent, WebhookDelivery, WebhookFormat } from '../events.ts';
import { findShownRepo, githubRepo } from '../shown-repo.ts';
import { buildOfRun, workflowRun } from './builds.ts';
import { fitPayload } from './payload.ts';

type ReadResult = ReturnType<WebhookFormat['read']>;

const commit = z.string().regex(/^[0-9a-f]{40}([0-9a-f]{24})?$/, 'expected a commit id');
const repository = z
  .object({ id: z.int(), full_name: z.string() })
  .transform(({ id, full_name }) => ({ externalId: String(id), path: full_name }));
const repositories = z.array(repository).default([]);
const sender = z.object({ login: z.string() }).nullish();
const side = z.object({ ref: z.string(), sha: commit, repo: z.object({ id: z.int() }).nullish() });

const push = z.object({
  ref: z.string().startsWith('refs/'),
  before: commit,
  after: commit,
  head_commit: z.object({ id: commit, message: z.string() }).nullish(),
  repository,
  sender,
});
const pullRequest = z.object({
  action: z.string(),
  pull_request: z.object({ number: z.int(), head: side, base: side }),
  repository,
  sender,
});
const runChange = z.object({ workflow_run: workflowRun, repository });
const repoChange = z.object({ action: z.string(), repository });
const accessChange = z.object({ repositories, repositories_added: repositories, repositories_removed: repositories });

const READERS = new Map<string, (body: unknown) => ReadResult>([
  ['push', readPush],
  ['pull_request', readPullRequest],
  ['workflow_run', readWorkflowRun],
  ['repository', (body) => [{ kind: 'repo', repo: check(repoChange, body).repository }]],
  ['installation', readAccessChange],
  ['installation_repositories', readAccessChange],
]);

export const githubWebhooks: WebhookFormat = {
  isSigned({ headers, body }, secret) {
    const given = Buffer.from(headers['x-hub-signature-256'] ?? '');
    const expected = Buffer.from(`sha256=${createHmac('sha256', secret).update(body).digest('hex')}`);
    return given.length === expected.length && timingSafeEqual(given, expected);
  },

  read(delivery) {
    const event = delivery.headers['x-github-event'];
    if (!event) throw new InvalidInput('The delivery has no X-GitHub-Event header');
    if (event === 'ping') return { ignored: 'A ping: the address and the secret are right' };
    const reader = READERS.get(event);
    return reader ? reader(decode(delivery)) : { ignored: `Belfry does not use "${truncate(event, 60)}" events` };
  },

  shownRepo: (delivery) => findShownRepo(githubRepo, () => decode(delivery)),
};

function readPush(body: unknown): ReadResult {
  const { ref, before, after, head_commit: head, repository: repo, sender } = check(push, body);
  const exists = (id: string): boolean => !/^0+$/.test(id);
  return [
    {
      kind: 'push',
      repo,
      ref,
      ...(exists(before) && { before }),
      // For an annotated tag, `after` is the tag object.
      ...(exists(after) && { after: ref.startsWith('refs/tags/') ? (head?.id ?? after) : after }),
      message: truncate(head?.message ?? '', 16_384),
      actor: sender?.login ?? 'ghost',
      payload: fitPayload(body),
    },
  ];
}

function readPullRequest(body: unknown): ReadResult {
  const { action, pull_request: pull, repository: repo, sender } = check(pullRequest, body);
  return [
    {
      kind: 'pull_request',
      repo,
      action,
      number: pull.number,
      ref: `refs/pull/${pull.number}/head`,
      commit: pull.head.sha,
      headBranch: pull.head.ref,
      baseBranch: pull.base.ref,
      // A deleted fork has no `repo`.
      fromFork: String(pull.head.repo?.id) !== repo.externalId,
      actor: sender?.login ?? 'ghost',
      payload: fitPayload(body),
    },
  ];
}

function readWorkflowRun(body: unknown): ReadResult {
  const { workflow_run: run, repository: repo } = check(runChange, body);
  if (run.event !== 'workflow_dispatch') return { ignored: 'The run was not dispatched, so no forward started it' };
  return [{ kind: 'build', repo, build: buildOfRun(run), branch: run.head_branch || undefined }];
}

function readAccessChange(body: unknown): ReadResult {
  const repos = Object.values(check(accessChange, body)).flat();
  if (repos.length === 0) return { ignored: 'The change to the installation names no repo' };
  return repos.map((repo): HostEvent => ({ kind: 'repo', repo }));
}

function decode({ headers, body }: WebhookDelivery): unknown {
  const isForm = headers['content-type']?.toLowerCase().startsWith('application/x-www-form-urlencoded');
  try {
    return JSON.parse(isForm ? (new URLSearchParams(body.toString()).get('payload') ?? '') : body.toString());
  } catch {
    throw new InvalidInput(isForm ? 'The form has no field "payload" with JSON in it' : 'The body is not JSON');
  }
}

function check<T>(schema: z.ZodType<T>, body: unknown): T {
  const { data, error } = schema.safeParse(body);
  if (!error) return data;
  const problems = error.issues.slice(0, 3).map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new InvalidInput(`The body does not fit its X-GitHub-Event header (${problems.join('; ')})`);
}
