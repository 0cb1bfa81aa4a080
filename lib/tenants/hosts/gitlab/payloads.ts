/** Schemas that validate the bodies of GitLab's webhooks, and convert them to events with GitHub's field names. */
import { z } from 'zod';
import { truncate } from '../../../base/text.ts';
import type { Json } from '../../../formats/workflow/model.ts';
import type { HostEvent } from '../events.ts';

const MAX_COMMITS = 20;
const MAX_LABELS = 50;

const name = z.string().min(1).max(1024);
const sha = z.string().regex(/^([\da-f]{40}|[\da-f]{64})$/, 'expected a commit id');
/** A long text is truncated instead of refused, so that the event stays small enough to queue. */
const text = (length: number): z.ZodType<string> =>
  z
    .string()
    .nullish()
    .transform((value) => truncate(value ?? '', length));

const project = z.object({ id: z.int(), path_with_namespace: name, default_branch: text(255), web_url: text(512) });
const labels = z.array(z.object({ title: text(255) }));
const commit = z.object({
  id: sha,
  message: text(16_000),
  timestamp: text(40),
  url: text(512),
  author: z.object({ name: text(128), email: text(255) }).nullish(),
});

const push = z.object({
  ref: name.startsWith('refs/'),
  before: sha,
  after: sha,
  /** The commit, where `after` is an annotated tag. */
  checkout_sha: sha.nullish(),
  user_username: text(255),
  project,
  commits: z.array(commit).default([]),
});

const mergeRequest = z.object({
  user: z.object({ username: name }),
  project,
  labels: labels.default([]),
  object_attributes: z.object({
    iid: z.int().positive(),
    action: text(50),
    /** Only on an update that brought commits. */
    oldrev: z.string().nullish(),
    state: name,
    title: text(255),
    description: text(16_000),
    url: text(512),
    draft: z.boolean().default(false),
    source_branch: name,
    target_branch: name,
    source_project_id: z.int().nullish(),
    source: z.object({ path_with_namespace: name }).nullish(),
    last_commit: z.object({ id: sha }).nullish(),
    merge_commit_sha: sha.nullish(),
  }),
  changes: z
    .looseObject({
      draft: z.object({ current: z.boolean() }).optional(),
      labels: z.object({ previous: labels, current: labels }).optional(),
    })
    .default({}),
});

type MergeRequest = z.output<typeof mergeRequest>;
type Action = { action: string; label?: { name: string } };

export const projectHook = z
  .object({ project_id: z.int(), path_with_namespace: name })
  .transform((hook): HostEvent => ({ kind: 'repo', repo: eventRepo({ ...hook, id: hook.project_id }) }));

export const pushHook = push.transform((hook): HostEvent => {
  const { ref, user_username: actor } = hook;
  const before = /^0+$/.test(hook.before) ? undefined : hook.before;
  const after = /^0+$/.test(hook.after) ? undefined : (hook.checkout_sha ?? hook.after);
  const head = hook.commits.find(({ id }) => id === after);
  const payload = {
    ref,
    before: hook.before,
    after: hook.after,
    created: !before,
    deleted: !after,
    head_commit: head ? { ...head, author: head.author ?? null } : null,
    commits: hook.commits
      .slice(-MAX_COMMITS)
      .map(({ id, message, url }) => ({ id, message: truncate(message, 500), url })),
    pusher: { name: actor },
    sender: { login: actor },
    repository: repository(hook.project),
  };
  return {
    kind: 'push',
    repo: eventRepo(hook.project),
    ref,
    before,
    after,
    message: head?.message ?? '',
    actor,
    payload,
  };
});

export const mergeRequestHook = mergeRequest.transform((hook): HostEvent[] | { ignored: string } => {
  const { object_attributes: request, user } = hook;
  const actions = translateActions(hook);
  const head = request.last_commit?.id;
  if (!head) return { ignored: 'The merge request has no commit' };
  if (actions.length === 0) {
    return { ignored: `This merge request event (${JSON.stringify(request.action)}) matches no type of pull_request` };
  }
  const { iid: number, source_branch: headBranch, target_branch: baseBranch } = request;
  const fromFork = request.source_project_id !== hook.project.id;
  const base = repository(hook.project);
  const fork = { full_name: request.source?.path_with_namespace ?? null, fork: true };
  const pull_request = {
    number,
    title: request.title,
    body: request.description,
    html_url: request.url,
    state: ['closed', 'merged'].includes(request.state) ? 'closed' : 'open',
    draft: request.draft,
    merged: request.state === 'merged',
    merge_commit_sha: request.merge_commit_sha ?? null,
    labels: hook.labels.slice(0, MAX_LABELS).map(({ title }) => ({ name: title })),
    head: { ref: headBranch, sha: head, repo: fromFork ? fork : base },
    base: { ref: baseBranch, repo: base },
  };
  return actions.map((action) => ({
    kind: 'pull_request',
    repo: eventRepo(hook.project),
    action: action.action,
    number,
    ref: `refs/merge-requests/${number}/head`,
    commit: head,
    headBranch,
    baseBranch,
    fromFork,
    actor: user.username,
    payload: { ...action, number, pull_request, sender: { login: user.username }, repository: base },
  }));
});

const ACTIONS = new Map(Object.entries({ open: 'opened', reopen: 'reopened', close: 'closed', merge: 'closed' }));

/** Returns GitHub's actions for a merge request event. One `update` in GitLab can stand for several of them. */
function translateActions({ object_attributes: request, changes }: MergeRequest): Action[] {
  const action = ACTIONS.get(request.action);
  if (action) return [{ action }];
  if (request.action !== 'update') return [];
  const actions: Action[] = [];
  if (request.oldrev) actions.push({ action: 'synchronize' });
  // GitLab marks a draft by a prefix of the title, so that change of the title is not reported as an edit.
  if (changes.draft) actions.push({ action: changes.draft.current ? 'converted_to_draft' : 'ready_for_review' });
  else if (changes.title ?? changes.description ?? changes.target_branch) actions.push({ action: 'edited' });
  const titles = (side: 'previous' | 'current'): string[] =>
    (changes.labels?.[side] ?? []).slice(0, MAX_LABELS).map(({ title }) => title);
  const labelActions = (these: string[], others: string[], action: string): Action[] =>
    these.filter((title) => !others.includes(title)).map((title) => ({ action, label: { name: title } }));
  const previous = titles('previous');
  const current = titles('current');
  return [...actions, ...labelActions(current, previous, 'labeled'), ...labelActions(previous, current, 'unlabeled')];
}

function eventRepo({ id, path_with_namespace: path }: { id: number; path_with_namespace: string }): HostEvent['repo'] {
  return { externalId: String(id), path };
}

function repository({ id, path_with_namespace: path, default_branch, web_url }: z.output<typeof project>): Json {
  const slash = path.lastIndexOf('/');
  const owner = { login: path.slice(0, slash) };
  return { id, name: path.slice(slash + 1), full_name: path, owner, default_branch, html_url: web_url };
}
