import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { added, answerAdded } from './added-routes.ts';

const sha1 = (value) => createHash('sha1').update(JSON.stringify(value)).digest('hex');

async function withEtag(request, reply) {
  if (request.method !== 'GET' || reply.status !== 200) return reply;
  const bytes = Buffer.from(await reply.arrayBuffer());
  const headers = { ...Object.fromEntries(reply.headers), etag: `"${sha1(bytes)}"` };
  const isUnchanged = request.headers.get('if-none-match') === headers.etag;
  return new Response(isUnchanged ? null : bytes, { status: isUnchanged ? 304 : 200, headers });
}

/**
 * A git host on loopback. It holds repos and records what it is told; a dialect makes it speak one host's API:
 *
 * - `api`: `github`, `gitea` or `gitlab`, whose added routes it takes, and `root`, the path of its API.
 * - `callerOf(forge, request)`: who makes a request, for the added routes.
 * - `config(forge)`: the body that adds it to Belfry, without `name` and `webhook_secret`.
 * - `answer(forge, request, body)`: the `Response` to an API request, which must check the credential.
 * - `supervise(forge, request, body, answer)`, if it has it: calls `answer()` within the host's limits, and checks it.
 * - `rateLimited(forge)`: the `Response` of that host when it limits a caller for 30 seconds.
 * - `deliver(forge, event, secret)`: `{ headers, body }` of the signed webhook for one of the events below, or
 *   undefined if that host sends none.
 */
export class Forge {
  token = 'host-token-for-tests';
  repos = [];
  users = [];
  /** `METHOD /path?query` */
  requests = [];
  /** For dialects to fill: `{ repo, commit, label, state }`, with the state in the host's own words. */
  statuses = [];
  /** For dialects to fill: `{ repo, workflow, branch, inputs }`. */
  builds = [];
  /** `down`, `rate-limited`, `refusing` (our token), or `mute` (acts, then drops the connection). */
  fault = undefined;
  /** Set it to see each request first. It may wait, or answer with a `Response` of its own. */
  intercept = undefined;
  /** How requests and replies departed from the host's description of its API. `stop` throws if any did. */
  violations = new Set();
  /** For GitHub: a `GitHubLimits` to enforce. */
  limits = undefined;

  constructor(dialect, clock) {
    Object.assign(this, { dialect, clock });
  }

  async start() {
    this.server = createServer(async (incoming, outgoing) => {
      const { method, url, headers } = incoming;
      this.requests.push(`${method} ${url}`);
      const text = Buffer.concat(await incoming.toArray()).toString();
      const request = new Request(this.url + url, { method, headers });
      const reply = await this.#serve(request, text && JSON.parse(text));
      if (this.fault === 'mute') return outgoing.destroy();
      const bytes = Buffer.from(await reply.arrayBuffer());
      outgoing.writeHead(reply.status, Object.fromEntries(reply.headers));
      outgoing.end(bytes);
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${this.server.address().port}`;
    return this;
  }

  async stop() {
    this.server.closeAllConnections();
    await once(this.server.close(), 'close');
    if (this.violations.size > 0) throw new Error(`Not as the host describes it:\n${[...this.violations].join('\n')}`);
  }

  async #serve(request, body) {
    const staged = await this.intercept?.(request);
    if (staged) return withEtag(request, staged);
    const answer = async () => withEtag(request, await this.#answer(request, body));
    return this.dialect.supervise ? this.dialect.supervise(this, request, body, answer) : answer();
  }

  #answer(request, body) {
    if (this.fault === 'down') return new Response('<h1>Bad Gateway</h1>', { status: 502 });
    if (this.fault === 'rate-limited') return this.dialect.rateLimited(this);
    if (this.fault === 'refusing') return Response.json({ message: 'Bad credentials' }, { status: 401 });
    return this.dialect.answer(this, request, body);
  }

  /** For dialects: the reply of an added route, or else that of `own()`. */
  route(request, body, own) {
    const { api, root } = this.dialect;
    const url = new URL(request.url);
    if (!url.pathname.startsWith(`${root}/`)) return own();
    const { method, headers } = request;
    const caller = this.dialect.callerOf(this, request);
    // GitHub serves all of a repo's routes by its id too.
    const path = url.pathname.slice(root.length).replace(/^\/repositories\/(\d+)(?=\/)/, (byId, id) => {
      const repo = api === 'github' && this.find(id);
      return repo ? `/repos/${repo.path}` : byId;
    });
    return answerAdded(added[api].routes, { forge: this, method, path, url, body, headers, caller }, own);
  }

  /** For dialects: the name and payload of an added event, if it is one. */
  addedEvent(event) {
    return added[this.dialect.api].events[event.kind]?.(this, event);
  }

  /** For dialects: the caller with a user's token or the host's own. A user sees all but the repos they are a guest in. */
  callerWith(token) {
    const user = this.userWith(token);
    if (user) return { user, sees: (repo) => user.roles[repo.id] !== 'guest' };
    return token === this.token ? { isToken: true, sees: () => true } : undefined;
  }

  /** `commits` maps ids to `{ files, parent, message, date }`. A `hidden` repo answers 404, as one without access does. */
  create(path) {
    const repo = {
      id: 100 + this.repos.length,
      path,
      formerPaths: [],
      defaultBranch: 'main',
      archived: false,
      private: true,
      fork: false,
      hidden: false,
    };
    this.repos.push(Object.assign(repo, { refs: new Map(), commits: new Map(), pulls: [] }));
    return repo;
  }

  /** `roles` maps ids of repos to `viewer`, `admin`, or `guest` (no access to the code). A `bot` is not a person. */
  addUser({ login, token, roles = {}, bot = false }) {
    const user = { id: this.users.length + 1, login, token, roles, bot };
    this.users.push(user);
    return user;
  }

  userWith(token) {
    return this.users.find((user) => user.token === token);
  }

  /** For dialects: the page of a list that a URL asks for, with links to the next and, unless told not to, the last. */
  page(url, items, size, { last = true } = {}) {
    const [page, pages] = [Number(url.searchParams.get('page') ?? 1), Math.ceil(items.length / size)];
    const link = (rel, number) => {
      const to = new URL(url);
      to.searchParams.set('page', number);
      return `<${to}>; rel="${rel}"`;
    };
    const headers =
      page < pages ? { link: [link('next', page + 1), ...(last ? [link('last', pages)] : [])].join(', ') } : {};
    return Response.json(items.slice((page - 1) * size, page * size), { headers });
  }

  /** By id, or by a present or former path. */
  find(key) {
    const visible = this.repos.filter(({ hidden }) => !hidden);
    return (
      visible.find(({ id, path }) => String(id) === String(key) || path === key) ??
      visible.find(({ formerPaths }) => formerPaths.includes(key))
    );
  }

  blobOf = sha1;

  /** The paths that differ between two commits. */
  diff(repo, from, to) {
    const [before = {}, after = {}] = [from, to].map((commit) => repo.commits.get(commit)?.files);
    return Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);
  }

  /** Commits files on top of a ref, or of the default branch for a new one; `undefined` removes a file. */
  push(repo, changes, { ref = `refs/heads/${repo.defaultBranch}`, message = 'Change things' } = {}) {
    const before = repo.refs.get(ref);
    const parent = before ?? repo.refs.get(`refs/heads/${repo.defaultBranch}`);
    const all = Object.entries({ ...repo.commits.get(parent)?.files, ...changes });
    const commit = { files: Object.fromEntries(all.filter(([, text]) => text !== undefined)), parent, message };
    const after = sha1(commit);
    repo.commits.set(after, { ...commit, date: new Date(this.clock?.now() ?? 0).toISOString() });
    repo.refs.set(ref, after);
    return { kind: 'push', repo, ref, before, after, message };
  }

  /** A dialect must serve the head under its own name for the ref too, if that is not `refs/pull/N/head`. */
  openPull(repo, changes, { fromFork = false } = {}) {
    const number = repo.pulls.length + 1;
    const base = repo.refs.get(`refs/heads/${repo.defaultBranch}`);
    const { after: head } = this.push(repo, changes, { ref: `refs/pull/${number}/head` });
    const pull = { number, base, head, headBranch: 'topic', baseBranch: repo.defaultBranch, fromFork };
    repo.pulls.push(pull);
    return { kind: 'pull_request', repo, pull };
  }

  rename(repo, path) {
    repo.formerPaths.push(repo.path);
    repo.path = path;
    return { kind: 'renamed', repo };
  }
}
