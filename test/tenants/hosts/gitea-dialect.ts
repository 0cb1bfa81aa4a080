import { createHmac, randomUUID } from 'node:crypto';
import { tarballOf } from './tarball.ts';

const ZEROS = '0'.repeat(40);
/** Below what Belfry asks for, as an administrator may set it. */
const MAX_PAGE = 30;
const STATES = ['pending', 'success', 'error', 'failure', 'warning'];
const USER = { id: 1, login: 'dev', username: 'dev', email: 'dev@example.com' };

const refuse = (status, message) => Response.json({ message }, { status });
const notFound = () => refuse(404, "The target couldn't be found.");
const found = (value) => (value ? Response.json(value) : notFound());
const commitOf = (repo, name) => (repo.commits.has(name) ? name : repo.refs.get(`refs/heads/${name}`));
const filesAt = (repo, name) => repo.commits.get(commitOf(repo, name))?.files;
const history = (repo, commit) => (commit ? [commit, ...history(repo, repo.commits.get(commit).parent)] : []);

export const repository = (forge, repo) => ({
  id: repo.id,
  owner: { login: repo.path.split('/')[0] },
  name: repo.path.split('/')[1],
  full_name: repo.path,
  private: repo.private,
  fork: repo.fork,
  empty: repo.refs.size === 0,
  archived: repo.archived,
  default_branch: repo.defaultBranch,
  html_url: `${forge.url}/${repo.path}`,
  clone_url: `${forge.url}/${repo.path}.git`,
});

/** By method and path under a repo. Each takes the request's parts, then what its pattern captured. */
const ROUTES = {
  'GET ': ({ forge, repo }) => found(repository(forge, repo)),
  'GET /branches/(.+)'({ repo }, name) {
    const id = repo.refs.get(`refs/heads/${name}`);
    return found(id && { name, commit: { id } });
  },
  'GET /tags/(.+)'({ forge, repo }, name) {
    const sha = repo.refs.get(`refs/tags/${name}`);
    return found(sha && { name, id: forge.blobOf(name), commit: { sha } });
  },
  'GET /git/(refs/.+)'({ repo }, prefix) {
    const refs = [...repo.refs].filter(([ref]) => ref.startsWith(prefix));
    return found(refs.length && refs.map(([ref, sha]) => ({ ref, object: { type: 'commit', sha } })));
  },
  'GET /git/commits/(.+)': ({ repo }, sha) => {
    const { date, parent } = repo.commits.get(sha) ?? {};
    const parents = parent ? [{ sha: parent }] : [];
    return found(repo.commits.has(sha) && { sha, commit: { committer: { date } }, parents });
  },
  'GET /raw/(.+)'({ repo, query }, path) {
    const text = filesAt(repo, query.get('ref'))?.[path];
    return text === undefined ? notFound() : new Response(text);
  },
  'GET /contents/(.+)'({ forge, repo, query }, path) {
    const files = filesAt(repo, query.get('ref')) ?? {};
    const entry = (full) => ({
      name: full.split('/').at(-1),
      path: full,
      type: full in files ? 'file' : 'dir',
      sha: forge.blobOf(files[full] ?? full),
    });
    if (path in files) return found(entry(path));
    const inside = Object.keys(files).filter((each) => each.startsWith(`${path}/`));
    const names = new Set(inside.map((each) => each.slice(path.length + 1).split('/')[0]));
    return found(names.size && [...names].map((name) => entry(`${path}/${name}`)));
  },
  'GET /compare/(.+)\\.\\.\\.(.+)'({ forge, repo }, ...names) {
    const [base, head] = names.map((name) => commitOf(repo, name));
    if (!base || !head) return notFound();
    const known = new Set(history(repo, base));
    const commits = history(repo, head)
      .filter((sha) => !known.has(sha))
      .map((sha) => {
        const { parent } = repo.commits.get(sha);
        const files = forge.diff(repo, parent, sha).map((filename) => ({ filename }));
        return { sha, parents: parent ? [{ sha: parent }] : [], files };
      });
    return found({ total_commits: commits.length, commits });
  },
  'GET /pulls/(\\d+)/files'({ forge, repo, query, url }, number) {
    const pull = repo.pulls[number - 1];
    if (!pull) return notFound();
    const files = forge.diff(repo, pull.base, pull.head).map((filename) => ({ filename }));
    const page = Number(query.get('page') ?? 1);
    const limit = Math.min(Number(query.get('limit') ?? MAX_PAGE), MAX_PAGE);
    query.set('page', page + 1);
    const headers = {
      'x-total-count': files.length,
      ...(page * limit < files.length && { link: `<${url}>; rel="next"` }),
    };
    return Response.json(files.slice((page - 1) * limit, page * limit), { headers });
  },
  'GET /archive/(.+)\\.tar\\.gz'({ repo }, name) {
    const files = filesAt(repo, name);
    return files ? new Response(tarballOf(files, repo.path.split('/')[1])) : notFound();
  },
  'POST /statuses/(.+)'({ forge, repo, body }, commit) {
    if (!repo.commits.has(commit)) return notFound();
    if (!STATES.includes(body.state)) return refuse(422, 'unknown state');
    forge.statuses.push({ repo: repo.path, commit, label: body.context, state: body.state });
    return Response.json({ id: forge.statuses.length }, { status: 201 });
  },
  'POST /actions/workflows/([^/]+)/dispatches'({ forge, repo, body, query, type }, workflow) {
    const { ref, inputs = {} } = body;
    if (!ref || Object.values(inputs).some((value) => typeof value !== 'string')) return refuse(422, 'invalid body');
    const branch = ref.replace(/^refs\/heads\//, '');
    const files = filesAt(repo, branch) ?? {};
    const folders = [...(type === 'forgejo' ? ['.forgejo'] : []), '.gitea', '.github'].map(
      (top) => `${top}/workflows/`,
    );
    const folder = folders.find((each) => Object.keys(files).some((path) => path.startsWith(each)));
    if (!files[folder + workflow]?.includes('workflow_dispatch')) return notFound();
    const number = forge.builds.push({ repo: repo.path, workflow, branch, inputs });
    if (type === 'forgejo' && body.return_run_info) {
      return Response.json({ id: 9000 + number, run_number: number, jobs: [] }, { status: 201 });
    }
    if (type === 'gitea' && query.get('return_run_details') === 'true') {
      return Response.json({ workflow_run_id: number, html_url: `${forge.url}/${repo.path}/actions/runs/${number}` });
    }
    return new Response(null, { status: 204 });
  },
};

function answerUser(forge, { id, login, roles, bot }, url) {
  if (url.pathname === '/api/v1/user') return Response.json({ id: bot ? -2 : id, login });
  if (url.pathname !== '/api/v1/user/repos') return notFound();
  const repos = Object.entries(roles).map(([id, role]) => ({
    id: Number(id),
    permissions: { admin: role === 'admin', push: role === 'admin', pull: role !== 'guest' },
  }));
  return forge.page(url, repos, Math.min(MAX_PAGE, Number(url.searchParams.get('limit') ?? MAX_PAGE)));
}

function answer(type, forge, request, body) {
  const user = forge.userWith(/^token (.+)$/.exec(request.headers.get('authorization') ?? '')?.[1]);
  if (user && !request.url.includes('/api/v1/repos/')) return answerUser(forge, user, new URL(request.url));
  if (!user && request.headers.get('authorization') !== `token ${forge.token}`) return refuse(401, 'token is required');
  const url = new URL(request.url);
  const [, id, path, rest = ''] =
    /^\/api\/v1\/(?:repositories\/(\d+)|repos\/([^/]+\/[^/]+)(.*))$/.exec(url.pathname) ?? [];
  const repo = forge.find(id ?? path);
  if (!repo) return notFound();
  if (path && path !== repo.path) {
    const location = `/api/v1/repos/${repo.path}${rest}${url.search}`;
    return new Response(null, { status: type === 'gitea' ? 301 : 307, headers: { location } });
  }
  for (const [pattern, route] of Object.entries(ROUTES)) {
    const match = new RegExp(`^${pattern}$`).exec(`${request.method} ${decodeURIComponent(rest)}`);
    if (match) return route({ type, forge, repo, body, url, query: url.searchParams }, ...match.slice(1));
  }
  return notFound();
}

/** The event's name and its body. Neither host tells of a rename. */
function word(forge, { kind, repo, ref, before, after, message, pull }) {
  const common = { repository: repository(forge, repo), sender: USER };
  if (kind === 'push' && !after) {
    const [, folder, name] = /^refs\/(\w+)\/(.+)$/.exec(ref);
    return ['delete', { ref: name, ref_type: folder === 'tags' ? 'tag' : 'branch', pusher_type: 'user', ...common }];
  }
  if (kind === 'push') {
    const head = { id: after, message: `${message}\n`, author: USER };
    const isTag = ref.startsWith('refs/tags/');
    const commits = isTag ? [] : [head];
    // A tag is taken to be annotated, so `after` is the tag's own id.
    const range = { before: before ?? ZEROS, after: isTag ? forge.blobOf(ref) : after, compare_url: '' };
    return [
      'push',
      { ref, ...range, commits, total_commits: commits.length, head_commit: head, pusher: USER, ...common },
    ];
  }
  if (kind === 'issue') return ['issues', { action: 'opened', ...common }];
  if (kind !== 'pull_request') return [];
  const side = (label, sha, of) => ({ label, ref: label, sha, repo_id: of.id, repo: repository(forge, of) });
  const source = pull.fromFork ? { ...repo, id: repo.id + 1000, path: 'fork/app' } : repo;
  const { number } = pull;
  const sides = { head: side(pull.headBranch, pull.head, source), base: side(pull.baseBranch, pull.base, repo) };
  const details = { number, title: 'Change things', body: '', state: 'open', merged: false, user: USER, labels: [] };
  return ['pull_request', { action: 'opened', number, pull_request: { ...details, ...sides }, ...common }];
}

function deliver(type, forge, event, secret) {
  const [name, payload] = forge.addedEvent(event) ?? word(forge, event);
  if (!name) return undefined;
  const body = JSON.stringify(payload, undefined, 2);
  const signature = createHmac('sha256', secret).update(body).digest('hex');
  const delivery = randomUUID();
  const headers = { 'content-type': 'application/json', 'x-hub-signature-256': `sha256=${signature}` };
  for (const brand of [type, 'gitea', 'github']) {
    Object.assign(headers, { [`x-${brand}-event`]: name, [`x-${brand}-delivery`]: delivery });
    if (brand !== 'github') headers[`x-${brand}-signature`] = signature;
  }
  return { headers, body };
}

const dialect = (type) => ({
  api: 'gitea',
  root: '/api/v1',
  callerOf: (forge, { headers }) => forge.callerWith(/^token (.+)$/.exec(headers.get('authorization') ?? '')?.[1]),
  config: ({ url, token }) => ({ type, url, token }),
  answer: (forge, request, body) => forge.route(request, body, () => answer(type, forge, request, body)),
  // Neither host limits callers; a proxy in front of it may.
  rateLimited: () => new Response('<h1>Too Many Requests</h1>', { status: 429, headers: { 'retry-after': '30' } }),
  deliver: (forge, event, secret) => deliver(type, forge, event, secret),
});

export const gitea = dialect('gitea');
export const forgejo = dialect('forgejo');
