import { createHmac, randomUUID } from 'node:crypto';
import { tarballOf } from './tarball.ts';

const ZEROS = '0'.repeat(40);
const MAX_DIFF_FILES = 1000;
const refuse = (status, message) => Response.json({ message }, { status });
const missing = (thing) => refuse(404, `404 ${thing} Not Found`);
const seconds = (forge) => Math.floor(forge.clock.now() / 1000);

/** GitLab's REST API v4 and webhooks. A repo's `role` may be `guest`, and its `markedForDeletion` a date. */
const LEVELS = { guest: 10, viewer: 30, admin: 40 };

function answerUser(forge, { id, login, roles, bot }, url) {
  if (url.pathname === '/api/v4/user') return Response.json({ id, username: login, bot });
  if (url.pathname !== '/api/v4/projects') return missing('Project');
  const projects = Object.entries(roles)
    .filter(([, role]) => LEVELS[role] >= Number(url.searchParams.get('min_access_level')))
    .map(([id]) => ({ id: Number(id) }));
  // GitLab leaves out the last page of a list that it does not count.
  return forge.page(url, projects, Math.min(100, Number(url.searchParams.get('per_page') ?? 20)), { last: false });
}

function answer(forge, request, body) {
  const { headers, method } = request;
  const token = headers.get('private-token') ?? headers.get('authorization')?.replace(/^Bearer /, '');
  const user = forge.userWith(token);
  if (user && !request.url.includes('/api/v4/projects/')) return answerUser(forge, user, new URL(request.url));
  if (!user && token !== forge.token) return refuse(401, '401 Unauthorized');
  const url = new URL(request.url);
  const [, key, rest = ''] = /^\/api\/v4\/projects\/([^/]+)(\/.*)?$/.exec(url.pathname) ?? [];
  const route = ROUTES.find(([pattern]) => pattern.test(`${method} ${rest}`));
  if (!key || !route) return Response.json({ error: '404 Not Found' }, { status: 404 });
  const asked = decodeURIComponent(key);
  const repo = forge.find(asked);
  if (!repo) return missing('Project');
  if (asked !== repo.path && asked !== String(repo.id)) {
    if (method !== 'GET') return refuse(405, 'Non GET methods are not allowed for moved projects');
    return Response.redirect(`${forge.url}/api/v4/projects/${repo.id}${rest}${url.search}`, 301);
  }
  if ((repo.role === 'guest' && rest) || (repo.archived && method !== 'GET')) return refuse(403, '403 Forbidden');
  const name = decodeURIComponent(route[0].exec(`${method} ${rest}`)[1] ?? '');
  return route[1]({ forge, repo, url, query: Object.fromEntries(url.searchParams), name, body, headers });
}

export const gitlab = {
  api: 'gitlab',
  root: '/api/v4',
  callerOf: (forge, { headers }) =>
    forge.callerWith(headers.get('private-token') ?? headers.get('authorization')?.replace(/^Bearer /, '')),
  config: (forge) => ({ type: 'gitlab', url: forge.url, token: forge.token }),

  answer: (forge, request, body) => forge.route(request, body, () => answer(forge, request, body)),

  rateLimited: (forge) =>
    new Response('Retry later\n', {
      status: 429,
      headers: { 'retry-after': '30', 'ratelimit-remaining': '0', 'ratelimit-reset': String(seconds(forge) + 30) },
    }),

  /** A secret that starts with `whsec_` is a signing token, and is not sent itself. */
  deliver(forge, event, secret) {
    const [hook, payload] = forge.addedEvent(event) ?? HOOKS[event.kind]?.(forge, event) ?? [];
    if (!hook) return undefined;
    const [id, body] = [randomUUID(), JSON.stringify(payload)];
    const headers = {
      'content-type': 'application/json',
      'x-gitlab-event': hook,
      'idempotency-key': id,
      'webhook-id': id,
      'webhook-timestamp': String(seconds(forge)),
    };
    if (!secret.startsWith('whsec_')) return { headers: { ...headers, 'x-gitlab-token': secret }, body };
    const hmac = createHmac('sha256', Buffer.from(secret.slice(6), 'base64'));
    const signature = hmac.update(`${id}.${seconds(forge)}.${body}`).digest('base64');
    return { headers: { ...headers, 'webhook-signature': `v1,${signature}` }, body };
  },
};

const ROUTES = [
  [/^GET $/, describe],
  [/^GET \/repository\/branches$/, branches],
  [/^GET \/repository\/branches\/([^/]+)$/, ({ repo, name }) => named(repo, 'heads', name) ?? missing('Branch')],
  [/^GET \/repository\/tags\/([^/]+)$/, ({ repo, name }) => named(repo, 'tags', name) ?? missing('Tag')],
  [/^GET \/repository\/commits\/([^/]+)$/, commit],
  [/^GET \/repository\/files\/([^/]+)\/raw$/, rawFile],
  [/^GET \/repository\/tree$/, tree],
  [/^GET \/repository\/compare$/, compare],
  [/^GET \/repository\/archive\.tar\.gz$/, archive],
  [/^GET \/merge_requests\/(\d+)$/, mergeRequest],
  [/^GET \/merge_requests\/(\d+)\/diffs$/, mergeRequestDiffs],
  [/^POST \/statuses\/([^/]+)$/, setStatus],
  [/^POST \/pipeline$/, createPipeline],
];

function commitOf(repo, name = repo.defaultBranch) {
  if (repo.commits.has(name)) return name;
  const refs = [name.replace('refs/merge-requests/', 'refs/pull/'), `refs/tags/${name}`, `refs/heads/${name}`];
  return refs.map((ref) => repo.refs.get(ref)).find(Boolean);
}

const filesOf = (repo, name) => repo.commits.get(commitOf(repo, name))?.files;
const history = (repo, id) => (id ? [id, ...history(repo, repo.commits.get(id).parent)] : []);
const diffsOf = (forge, repo, from, to) =>
  forge.diff(repo, from, to).map((path) => ({ old_path: path, new_path: path }));
const pageSize = (query) => Math.min(Number(query.per_page ?? 20), 100);

export const projectOf = (forge, repo) => ({
  id: repo.id,
  path_with_namespace: repo.path,
  default_branch: repo.defaultBranch,
  web_url: `${forge.url}/${repo.path}`,
});

/** A webhook's project does not say whether it is archived or a fork. */
const hookProject = (forge, repo) => ({ ...projectOf(forge, repo), visibility_level: repo.private ? 0 : 20 });

function describe({ forge, repo }) {
  return Response.json({
    ...projectOf(forge, repo),
    ...(repo.role === 'guest' && { default_branch: undefined }),
    archived: repo.archived,
    empty_repo: repo.refs.size === 0,
    visibility: repo.private ? 'private' : 'public',
    ...(repo.fork && { forked_from_project: { id: 1 }, mr_default_target_self: false }),
    runners_token: forge.token,
    marked_for_deletion_on: repo.markedForDeletion ?? null,
    http_url_to_repo: `${forge.url}/${repo.path}.git`,
  });
}

function named(repo, kind, name) {
  const id = repo.refs.get(`refs/${kind}/${name}`);
  return id && Response.json({ name, commit: { id } });
}

function commit({ repo, name }) {
  const id = commitOf(repo, name);
  if (!id) return missing('Commit');
  const { date, parent } = repo.commits.get(id);
  return Response.json({ id, committed_date: date, parent_ids: parent ? [parent] : [] });
}

function rawFile({ repo, name, query }) {
  const files = filesOf(repo, query.ref);
  if (!files) return missing('Commit');
  return Object.hasOwn(files, name) ? new Response(files[name]) : missing('File');
}

function page(url, items, start, size, next) {
  const link = new URL(url);
  for (const [name, value] of Object.entries(next)) link.searchParams.set(name, String(value));
  const headers = start + size < items.length ? { link: `<${link.href}>; rel="next"` } : {};
  return Response.json(items.slice(start, start + size), { headers });
}

function numberedPage(url, query, items) {
  const [number, size] = [Number(query.page ?? 1), pageSize(query)];
  return page(url, items, (number - 1) * size, size, { page: number + 1 });
}

function branches({ repo, url, query }) {
  const start = `refs/heads/${query.search?.replace(/^\^/, '') ?? ''}`.toLowerCase();
  const refs = [...repo.refs.keys()].filter((ref) => ref.toLowerCase().startsWith(start)).sort();
  return numberedPage(
    url,
    query,
    refs.map((ref) => ({ name: ref.slice('refs/heads/'.length) })),
  );
}

function tree({ forge, repo, url, query }) {
  const files = filesOf(repo, query.ref);
  if (!files) return missing('Tree');
  const prefix = query.path ? `${query.path}/` : '';
  const inside = Object.keys(files).filter((path) => path.startsWith(prefix));
  const entries = [...new Set(inside.map((path) => path.slice(prefix.length).split('/')[0]))].sort().map((name) => {
    const text = files[prefix + name];
    return { id: forge.blobOf(text ?? name), name, type: text === undefined ? 'tree' : 'blob', path: prefix + name };
  });
  if (entries.length === 0) return missing('invalid revision or path');
  if (query.pagination !== 'keyset') return numberedPage(url, query, entries);
  const start = entries.findIndex(({ name }) => btoa(encodeURI(name)) === query.page_token) + 1;
  const last = entries[start + pageSize(query) - 1];
  return page(url, entries, start, pageSize(query), { page_token: btoa(encodeURI(last?.name ?? '')) });
}

function compare({ forge, repo, query }) {
  const [from, to] = [commitOf(repo, query.from), commitOf(repo, query.to)];
  if (!from || !to) return missing('Ref');
  const base = query.straight === 'true' ? from : history(repo, from).find((id) => history(repo, to).includes(id));
  const diffs = diffsOf(forge, repo, base, to);
  return Response.json({ diffs: diffs.slice(0, MAX_DIFF_FILES), compare_timeout: diffs.length > MAX_DIFF_FILES });
}

function archive({ repo, query, headers }) {
  // GitLab's guard against hotlinking. Node's fetch sends `cors` unless it is given `mode: 'same-origin'`.
  if (['cors', 'no-cors'].includes(headers.get('sec-fetch-mode'))) return refuse(406, '406 Not Acceptable');
  const id = commitOf(repo, query.sha);
  if (!id) return missing('File');
  return new Response(tarballOf(filesOf(repo, id), `${repo.path.split('/').at(-1)}-${id}-${id}`));
}

function mergeRequest({ forge, repo, name }) {
  const pull = repo.pulls[Number(name) - 1];
  if (!pull) return refuse(404, '404 Not found');
  const { length } = forge.diff(repo, pull.base, pull.head);
  const count = length > MAX_DIFF_FILES ? `${MAX_DIFF_FILES}+` : String(length);
  return Response.json({ iid: pull.number, sha: pull.head, changes_count: pull.preparing ? null : count });
}

function mergeRequestDiffs({ forge, repo, name, url, query }) {
  const pull = repo.pulls[Number(name) - 1];
  if (!pull) return refuse(404, '404 Not found');
  const diffs = pull.preparing ? [] : diffsOf(forge, repo, pull.base, pull.head);
  return numberedPage(url, query, diffs.slice(0, MAX_DIFF_FILES));
}

function setStatus({ forge, repo, name: id, body: { name: label = 'default', state, description = '' } }) {
  if (!['pending', 'running', 'success', 'failed', 'canceled', 'skipped'].includes(state)) {
    return Response.json({ error: 'state does not have a valid value' }, { status: 400 });
  }
  if (!repo.commits.has(id)) return missing('Commit');
  if (repo.pulls.some(({ head, fromFork }) => fromFork && head === id)) return missing('References for commit');
  if (description.length > 255) return refuse(400, { description: ['is too long (maximum is 255 characters)'] });
  const last = forge.statuses.findLast((one) => one.repo === repo.path && one.commit === id && one.label === label);
  if (state === 'pending' && ['pending', 'running'].includes(last?.state)) {
    return refuse(400, `Cannot transition status via :enqueue from :${last.state}`);
  }
  forge.statuses.push({ repo: repo.path, commit: id, label, state });
  return Response.json({ sha: id, name: label, status: state }, { status: 201 });
}

/** The build's `inputs` are the pipeline's inputs and variables together; `forge.lastPipeline` has them apart. */
function createPipeline({ forge, repo, body }) {
  const { ref, inputs = {}, variables = [] } = body;
  if (!repo.refs.has(`refs/heads/${ref}`)) return refuse(400, { base: ['Reference not found'] });
  const recent = (forge.pipelineTimes ??= []).filter((time) => time > forge.clock.now() - 60_000);
  if (recent.length >= (forge.pipelinesPerMinute ?? 25)) {
    return refuse(400, { base: ['Too many pipelines created in the last minute. Try again later.'] });
  }
  forge.pipelineTimes.push(forge.clock.now());
  const all = { ...inputs, ...Object.fromEntries(variables.map(({ key, value }) => [key, value])) };
  const id = forge.builds.push({ repo: repo.path, workflow: undefined, branch: ref, inputs: all });
  forge.lastPipeline = body;
  return Response.json({ id, ref, web_url: `${forge.url}/${repo.path}/-/pipelines/${id}` }, { status: 201 });
}

const HOOKS = {
  push: (forge, { repo, ref, before, after, message }) => [
    ref.startsWith('refs/tags/') ? 'Tag Push Hook' : 'Push Hook',
    {
      object_kind: ref.startsWith('refs/tags/') ? 'tag_push' : 'push',
      ref,
      before: before ?? ZEROS,
      after: after ?? ZEROS,
      checkout_sha: after ?? null,
      user_username: 'developer',
      project: hookProject(forge, repo),
      commits: after ? [{ id: after, message, author: { name: 'Developer', email: 'developer@example.com' } }] : [],
    },
  ],
  pull_request: (forge, { repo, pull }) => [
    'Merge Request Hook',
    {
      object_kind: 'merge_request',
      user: { username: 'developer' },
      project: hookProject(forge, repo),
      labels: [],
      changes: {},
      object_attributes: {
        iid: pull.number,
        action: 'open',
        state: 'opened',
        title: 'Change things',
        description: null,
        source_branch: pull.headBranch,
        target_branch: pull.baseBranch,
        source_project_id: pull.fromFork ? 9999 : repo.id,
        target_project_id: repo.id,
        source: { path_with_namespace: pull.fromFork ? 'elsewhere/fork' : repo.path },
        last_commit: { id: pull.head },
      },
    },
  ],
  issue: (forge, { repo }) => ['Issue Hook', { object_kind: 'issue', project: hookProject(forge, repo) }],
  renamed: (_, { repo }) => [
    'System Hook',
    {
      event_name: 'project_rename',
      project_id: repo.id,
      path_with_namespace: repo.path,
      old_path_with_namespace: repo.formerPaths.at(-1),
    },
  ],
};
