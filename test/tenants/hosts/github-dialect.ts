import { createHmac, generateKeyPairSync, randomUUID, verify } from 'node:crypto';
import { exchangeFaults, findOperation } from './github-description.ts';
import { APP_SLUG, appPermissions } from './job-token-routes.ts';
import { tarballOf } from './tarball.ts';

/** A request that names no version gets the oldest that GitHub still has. Tests take that to be the second. */
const VERSIONS = ['2022-11-28', '2026-03-10'];
const ZEROS = '0'.repeat(40);
const refuse = (status, message = 'Not Found') => Response.json({ message }, { status });
const redirect = (status, location) => new Response(null, { status, headers: { location } });
const seconds = (forge) => Math.floor(forge.clock.now() / 1000);

let keys;
export const appKeys = () => (keys ??= generateKeyPairSync('rsa', { modulusLength: 2048 }));

export const repository = (forge, repo) => ({
  id: repo.id,
  name: repo.path.split('/')[1],
  full_name: repo.path,
  default_branch: repo.defaultBranch,
  owner: { id: 7, login: repo.path.split('/')[0], type: 'Organization' },
  private: repo.private,
  fork: repo.fork,
  archived: repo.archived,
  html_url: `${forge.url}/${repo.path}`,
  clone_url: `${forge.url}/${repo.path}.git`,
});

function ancestors(repo, commit) {
  return repo.commits.has(commit) ? [commit, ...ancestors(repo, repo.commits.get(commit).parent)] : [];
}

/** A path that went away and one that came with the same text are a rename. */
function changes(forge, repo, from, to) {
  const [before, after] = [from, to].map((commit) => repo.commits.get(commit).files);
  const paths = forge.diff(repo, from, to);
  const gone = paths.filter((path) => !(path in after));
  const files = paths
    .filter((path) => path in after)
    .map((filename) => ({ filename, previous_filename: gone.find((path) => before[path] === after[filename]) }));
  const removed = gone.filter((path) => !files.some((file) => file.previous_filename === path));
  return [...files, ...removed.map((filename) => ({ filename }))];
}

/** By method and path under a repo. `repo.tags` may map the ids of annotated tags to what they name. */
const ROUTES = {
  'GET ': ({ forge, repo }) => Response.json({ ...repository(forge, repo), temp_clone_token: forge.token }),

  'GET /git/(ref|tags)/(.+)'({ repo }, kind, name) {
    if (repo.refs.size === 0) return refuse(409, 'Git Repository is empty.');
    const sha = kind === 'ref' ? repo.refs.get(`refs/${name}`) : repo.tags?.[name];
    return sha ? Response.json({ object: { sha, type: repo.tags?.[sha] ? 'tag' : 'commit' } }) : refuse(404);
  },

  'GET /git/matching-refs/(.+)'({ repo }, prefix) {
    if (repo.refs.size === 0) return refuse(409, 'Git Repository is empty.');
    const refs = [...repo.refs].filter(([ref]) => ref.startsWith(`refs/${prefix}`));
    return Response.json(refs.map(([ref, sha]) => ({ ref, object: { sha, type: 'commit' } })));
  },

  'GET /git/blobs/(.+)'({ forge, repo }, sha) {
    const texts = [...repo.commits.values()].flatMap(({ files }) => Object.values(files));
    return new Response(texts.find((text) => forge.blobOf(text) === sha));
  },

  'GET /contents/(.+)'({ forge, repo, url }, path) {
    const ref = url.searchParams.get('ref');
    const { files } = repo.commits.get(ref) ?? {};
    if (!files) return refuse(404, `No commit found for the ref ${ref}`);
    const entry = (path) => ({
      name: path.split('/').at(-1),
      type: path in files ? 'file' : 'dir',
      sha: forge.blobOf(files[path] ?? path),
      size: Buffer.byteLength(files[path] ?? ''),
    });
    if (path in files) {
      const content = Buffer.from(files[path]).toString('base64').replace(/.{60}/g, '$&\n');
      const small = entry(path).size <= 2 ** 20;
      return Response.json({ ...entry(path), encoding: small ? 'base64' : 'none', content: small ? content : '' });
    }
    const inside = Object.keys(files).filter((file) => file.startsWith(`${path}/`));
    const names = [...new Set(inside.map((file) => file.slice(path.length + 1).split('/')[0]))];
    const entries = names.slice(0, 1000).map((name) => entry(`${path}/${name}`));
    return entries.length ? Response.json({ ...entry(path), entries }) : refuse(404);
  },

  'GET /compare/(.+)\\.\\.\\.(.+)'({ forge, repo }, ...names) {
    const [base, head] = names.map((name) => repo.refs.get(`refs/heads/${name}`) ?? name);
    const common = ancestors(repo, head).find((commit) => ancestors(repo, base).includes(commit));
    if (!common) return refuse(404);
    const status = base === head ? 'identical' : ({ [base]: 'ahead', [head]: 'behind' }[common] ?? 'diverged');
    return Response.json({ status, files: changes(forge, repo, common, head).slice(0, 300) });
  },

  'GET /pulls/(\\d+)/files'({ forge, repo, url }, number) {
    const pull = repo.pulls[number - 1];
    if (!pull) return refuse(404);
    const files = changes(forge, repo, pull.base, pull.head).slice(0, 3000);
    const size = Math.min(Number(url.searchParams.get('per_page') ?? 30), 100);
    const page = Number(url.searchParams.get('page') ?? 1);
    url.searchParams.set('page', String(page + 1));
    const headers = page * size < files.length ? { link: `<${url}>; rel="next"` } : {};
    return Response.json(files.slice((page - 1) * size, page * size), { headers });
  },

  'GET /tarball/(.+)': ({ forge, repo }, commit) =>
    repo.commits.has(commit) ? redirect(302, `${forge.url}/_codeload/${repo.id}/${commit}`) : refuse(404),

  'POST /statuses/(.+)'({ forge, repo, body: { state, context, description = '' } }, commit) {
    const valid = ['error', 'failure', 'pending', 'success'].includes(state) && description.length <= 140;
    if (!valid || !repo.commits.has(commit)) return refuse(422, 'Validation Failed');
    forge.statuses.push({ repo: repo.path, commit, label: context, state });
    return Response.json({ state }, { status: 201 });
  },

  /** With `forge.oldServer`, as before the answer could name the run. */
  'POST /actions/workflows/([^/]+)/dispatches'({ forge, repo, body, version }, file) {
    const { ref: branch, inputs = {}, return_run_details: detailed } = body;
    const workflow = `.github/workflows/${file}`;
    const textOn = (name) => repo.commits.get(repo.refs.get(`refs/heads/${name}`))?.files[workflow];
    if (textOn(repo.defaultBranch) === undefined) return refuse(404);
    if (detailed && (forge.oldServer || version !== VERSIONS[0]))
      return refuse(422, '"return_run_details" is not a permitted key.');
    if (!repo.refs.has(`refs/heads/${branch}`)) return refuse(422, `No ref found for: ${branch}`);
    if (!textOn(branch)?.includes('workflow_dispatch')) {
      return refuse(422, "Workflow does not have 'workflow_dispatch' trigger");
    }
    const id = forge.builds.push({ repo: repo.path, workflow, branch, inputs });
    const run = { workflow_run_id: id, html_url: `${forge.url}/${repo.path}/actions/runs/${id}` };
    return detailed || version !== VERSIONS[0] ? Response.json(run) : new Response(null, { status: 204 });
  },
};

function isAppsJwt(forge, jwt) {
  const [header, claims, signature = ''] = jwt.split('.');
  const signed = Buffer.from(`${header}.${claims}`);
  if (!verify('sha256', signed, appKeys().publicKey, Buffer.from(signature, 'base64url'))) return false;
  const [{ alg }, { iss, iat, exp }] = [header, claims].map((part) =>
    JSON.parse(Buffer.from(part, 'base64url').toString()),
  );
  const now = seconds(forge);
  return alg === 'RS256' && String(iss) === '42' && iat <= now && exp > now && exp <= now + 600;
}

/** An installation covers one owner's repos. `forge.grants` has the live tokens. */
export function installationOf(forge, repo) {
  const owner = repo.path.split('/')[0];
  forge.owners ??= [];
  return forge.owners.indexOf(owner) + 1 || forge.owners.push(owner);
}

function grant(forge, installation, { repository_ids: ids, repositories: names, permissions }) {
  if (!forge.owners?.[installation - 1]) return refuse(404);
  const repos = (ids ?? names?.map((name) => `${forge.owners[installation - 1]}/${name}`))?.map((key) =>
    forge.find(key),
  );
  if (repos?.some((repo) => !repo || installationOf(forge, repo) !== installation))
    return refuse(422, 'Not accessible');
  const token = `ghs_${randomUUID()}`;
  const expires = forge.clock.now() + 3_600_000;
  (forge.grants ??= new Map()).set(token, { installation, repos, permissions, expires, issued: forge.clock.now() });
  return Response.json({ token, expires_at: new Date(expires).toISOString() }, { status: 201 });
}

function answerUser(forge, { id, login, roles, bot }, path, url) {
  if (bot) return refuse(403, 'Resource not accessible by integration');
  if (path === '/user') return Response.json({ id, login, type: 'User' });
  if (path !== '/user/repos') return refuse(404);
  const repos = Object.entries(roles)
    .filter(([, role]) => role !== 'guest')
    .map(([id, role]) => ({ id: Number(id), permissions: { admin: role === 'admin', push: true, pull: true } }));
  return forge.page(url, repos, Math.min(100, Number(url.searchParams.get('per_page') ?? 30)));
}

/** Octokit writes `token` in place of `Bearer`. GitHub takes either, except for a JWT. */
function tokenIn(headers) {
  return /^(?:Bearer |token (?!.*\..*\.))(.+)$/.exec(headers.get('authorization') ?? '')?.[1] ?? '';
}

function callerOf(forge, { headers }) {
  const token = tokenIn(headers);
  const granted = forge.grants?.get(token);
  if (granted?.expires > forge.clock.now()) {
    const sees = (repo) =>
      granted.installation === installationOf(forge, repo) && granted.repos?.includes(repo) !== false;
    return forge.clock.now() < granted.issued + forge.tokenLag?.time ? undefined : { granted, sees };
  }
  if (token.split('.').length === 3 && isAppsJwt(forge, token)) return { isApp: true, sees: () => true };
  return forge.callerWith(token);
}

function answer(forge, { method, url: address, headers }, body) {
  const url = new URL(address);
  const [, id, commit] = /^\/_codeload\/(\d+)\/(\w+)$/.exec(url.pathname) ?? [];
  if (id) return new Response(tarballOf(forge.find(id).commits.get(commit).files, `repo-${commit.slice(0, 7)}`));
  if (!url.pathname.startsWith('/api/v3/')) return refuse(404);

  const version = headers.get('x-github-api-version') ?? VERSIONS[1];
  if (!VERSIONS.includes(version)) return refuse(400, `The version ${version} is not supported`);

  const path = url.pathname.slice('/api/v3'.length);
  const token = tokenIn(headers);
  const user = forge.userWith(token);
  if (user && !path.startsWith('/repos/')) return answerUser(forge, user, path, url);
  const granted = forge.grants?.get(token);
  // With `forge.tokenLag`, a new token takes that `time` to reach the server, which answers that `status` meanwhile.
  if (forge.clock.now() < granted?.issued + forge.tokenLag?.time) return refuse(forge.tokenLag.status, 'Refused');
  const [, name, number, rest] = /^\/(?:repos\/([^/]+\/[^/]+)|repositories\/(\d+))(.*)$/.exec(path) ?? [];
  const installation = /^\/app\/installations\/(\d+)\/access_tokens$/.exec(path)?.[1];
  const byToken = forge.dialect.config(forge).token ? token === forge.token : granted?.expires > forge.clock.now();
  if (!(installation || rest === '/installation' ? isAppsJwt(forge, token) : byToken || user))
    return refuse(401, 'Bad credentials');

  if (installation && method === 'POST') return grant(forge, Number(installation), body);
  if (`${method} ${path}` === 'DELETE /installation/token' && forge.grants.delete(token)) {
    return new Response(null, { status: 204 });
  }
  const repo = forge.find(name ?? number);
  if (!repo) return refuse(404);
  if (granted && (granted.installation !== installationOf(forge, repo) || granted.repos?.includes(repo) === false)) {
    return refuse(404);
  }
  if (name && name !== repo.path) {
    return redirect(method === 'GET' ? 301 : 307, `${forge.url}/api/v3/repositories/${repo.id}${rest}${url.search}`);
  }
  if (rest === '/installation') {
    return Response.json({ id: installationOf(forge, repo), app_slug: APP_SLUG, permissions: appPermissions(forge) });
  }
  if (granted?.permissions && method !== 'GET') return refuse(403, 'Resource not accessible by integration');
  for (const [pattern, route] of Object.entries(ROUTES)) {
    const match = new RegExp(`^${pattern}$`).exec(`${method} ${rest}`);
    if (match) return route({ forge, repo, url, body, version }, ...match.slice(1).map(decodeURIComponent));
  }
  return refuse(404);
}

/** Whose limits a request counts against. All the tokens of an installation share theirs. */
function credentialOf(forge, request) {
  const { user, granted, isApp, isToken } = callerOf(forge, request) ?? {};
  if (granted) return `installation ${granted.installation}`;
  if (user) return `user ${user.login}`;
  if (isApp) return 'app';
  return isToken ? 'token' : 'anonymous';
}

async function supervise(forge, request, body, answer) {
  const { method, headers } = request;
  const { pathname, searchParams: query } = new URL(request.url);
  if (!pathname.startsWith('/api/v3/')) return answer();
  const path = pathname.slice('/api/v3'.length);
  const endpoint = `${method} ${findOperation(method, path)?.template}`;
  const reply = await (forge.limits?.serve(credentialOf(forge, request), endpoint, answer) ?? answer());
  const sent = { status: reply.status, headers: reply.headers, text: await reply.clone().text() };
  const faults = exchangeFaults({ method, path, query, accept: headers.get('accept'), body }, sent);
  for (const fault of faults) forge.violations.add(fault);
  return reply;
}

const EVENTS = {
  push({ ref, before = ZEROS, after = ZEROS, message }) {
    const head = after === ZEROS ? null : { id: after, message };
    return ['push', { ref, before, after, deleted: !head, head_commit: head, commits: head ? [head] : [] }];
  },
  pull_request({ repo, pull, action = 'opened' }) {
    const head = { ref: pull.headBranch, sha: pull.head, repo: { id: pull.fromFork ? 9999 : repo.id } };
    const base = { ref: pull.baseBranch, sha: pull.base, repo: { id: repo.id } };
    return ['pull_request', { action, number: pull.number, pull_request: { number: pull.number, head, base } }];
  },
  issue: () => ['issues', { action: 'opened' }],
  renamed: () => ['repository', { action: 'renamed' }],
};

/** GitHub Enterprise Server, by token. */
export const github = {
  api: 'github',
  root: '/api/v3',
  callerOf,
  supervise,
  config: (forge) => ({ type: 'github', url: forge.url, token: forge.token }),
  /** Every answer tells of the hourly limit, also one that `forge.isThrottled` by a secondary limit. */
  async answer(forge, request, body) {
    const throttle = () => refuse(403, 'You have exceeded a secondary rate limit.');
    const reply = forge.isThrottled ? throttle() : await forge.route(request, body, () => answer(forge, request, body));
    reply.headers.set('x-ratelimit-remaining', '4700');
    reply.headers.set('x-ratelimit-reset', String(seconds(forge) + 55 * 60));
    return reply;
  },
  rateLimited(forge) {
    const headers = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(seconds(forge) + 30) };
    return Response.json({ message: 'API rate limit exceeded' }, { status: 403, headers });
  },
  deliver(forge, event, secret) {
    const [name, fields] = forge.addedEvent(event) ?? EVENTS[event.kind](event);
    const body = JSON.stringify({
      ...fields,
      repository: event.repo && repository(forge, event.repo),
      sender: { login: event.sender ?? 'author' },
    });
    const headers = {
      'content-type': 'application/json',
      'x-github-event': name,
      'x-github-delivery': randomUUID(),
      'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    };
    return { headers, body };
  },
};

let pem;

/** The same, as an App. */
export const githubApp = {
  ...github,
  config: (forge) => ({
    type: 'github',
    url: forge.url,
    app_id: '42',
    private_key: (pem ??= appKeys().privateKey.export({ type: 'pkcs1', format: 'pem' })),
  }),
};
