/**
 * What connecting an org needs: its repos, its webhooks in `forge.hooks`, and for GitHub the manifest flow and the
 * record of an App's deliveries in `forge.deliveries`.
 */
import { repository as giteaRepository } from './gitea-dialect.ts';
import { appKeys, installationOf, repository as githubRepository } from './github-dialect.ts';
import { projectOf } from './gitlab-dialect.ts';

const notFound = () => Response.json({ message: 'Not Found' }, { status: 404 });
const isIn = (org, repo) => repo.path.toLowerCase().startsWith(`${org.toLowerCase()}/`);
const hasOrg = (forge, org) => forge.repos.some((repo) => isIn(org, repo));
/** An `unlisted` repo is left out of listings, though it can be read. */
const listable = (forge) => forge.repos.filter(({ hidden, unlisted }) => !hidden && !unlisted);
const pageSize = (query, name, most) => Math.min(Number(query.get(name) ?? 30), most);

/** The time at which a listing first met the repo's present refs. */
function pushedAt(forge, repo) {
  const refs = JSON.stringify([...repo.refs]);
  if (repo.listedPush?.refs !== refs) repo.listedPush = { refs, time: forge.clock.now() };
  return new Date(repo.listedPush.time).toISOString();
}

const listedOnGitHub = (forge, repo) => ({ ...githubRepository(forge, repo), pushed_at: pushedAt(forge, repo) });
const listedOnGitea = (forge, repo) => ({ ...giteaRepository(forge, repo), updated_at: pushedAt(forge, repo) });

/** A push within an hour of the last activity does not change its time. */
function listedOnGitLab(forge, repo) {
  const pushed = Date.parse(pushedAt(forge, repo));
  if (!(pushed - repo.lastActivity <= 3_600_000)) repo.lastActivity = pushed;
  return {
    ...projectOf(forge, repo),
    archived: repo.archived,
    http_url_to_repo: `${forge.url}/${repo.path}.git`,
    last_activity_at: new Date(repo.lastActivity).toISOString(),
  };
}

const listRepos =
  (present, sizeName, most) =>
  ({ forge, url, query, caller, next }, org) => {
    if (!caller.isToken) return next();
    if (!hasOrg(forge, org)) return notFound();
    const repos = listable(forge).filter((repo) => isIn(org, repo));
    const listed = repos.map((repo) => present(forge, repo));
    return forge.page(url, listed, pageSize(query, sizeName, most));
  };

/** With `forge.refusesHooks`, the token lacks the right to them. */
function hookRoutes(prefix) {
  const urlOf = (hook) => hook.config?.url ?? hook.url;
  const shown = (hook) => ({
    id: hook.id,
    ...(hook.config ? { active: hook.active, config: { url: urlOf(hook) } } : { url: hook.url }),
  });
  const guarded =
    (handle) =>
    ({ forge, ...request }, org, id) => {
      if (forge.refusesHooks) return Response.json({ message: 'Must be an owner' }, { status: 403 });
      forge.hooks ??= [];
      const own = forge.hooks.filter((hook) => hook.org === org);
      return hasOrg(forge, org) ? handle({ forge, ...request, org, own }, Number(id)) : notFound();
    };
  return {
    [`GET ${prefix}/([^/]+)/hooks`]: guarded(({ own }) => Response.json(own.map(shown))),
    [`POST ${prefix}/([^/]+)/hooks`]: guarded(({ forge, org, own, body }) => {
      if (forge.dialect.api === 'github' && own.some((hook) => urlOf(hook) === urlOf(body))) {
        return Response.json({ message: 'Validation Failed' }, { status: 422 });
      }
      const hook = { ...body, org, id: (forge.lastHookId = (forge.lastHookId ?? 0) + 1) };
      forge.hooks.push(hook);
      return Response.json(shown(hook), { status: 201 });
    }),
    [`DELETE ${prefix}/([^/]+)/hooks/(\\d+)`]: guarded(({ forge }, id) => {
      forge.hooks = forge.hooks.filter((hook) => hook.id !== id);
      return new Response(null, { status: 204 });
    }),
  };
}

/** Does what GitHub does when an owner confirms a manifest, and returns the code. The App is not installed yet. */
export function confirmManifest(forge, org) {
  const code = `code${(forge.appCodes ??= new Map()).size}`;
  forge.appCodes.set(code, org);
  forge.isUninstalled = true;
  return code;
}

export const APP_SECRET = 'webhook-secret-from-the-manifest';

export const github = {
  routes: {
    'GET /orgs/([^/]+)/repos': listRepos(listedOnGitHub, 'per_page', 100),
    ...hookRoutes('/orgs'),

    'GET /orgs/([^/]+)/installation'({ forge, caller }, org) {
      const repo = forge.repos.find((each) => isIn(org, each));
      return caller.isApp && repo && !forge.isUninstalled
        ? Response.json({ id: installationOf(forge, repo) })
        : notFound();
    },

    async 'GET /installation/repositories'({ forge, url, query, caller, next }) {
      if (!caller.granted) return next();
      const repos = listable(forge).filter(caller.sees);
      const page = forge.page(url, [...repos.keys()], pageSize(query, 'per_page', 100));
      const repositories = (await page.json()).map((index) => listedOnGitHub(forge, repos[index]));
      return Response.json({ total_count: repos.length, repositories }, { headers: page.headers });
    },

    'public POST /app-manifests/([^/]+)/conversions'({ forge }, code) {
      const login = forge.appCodes?.get(code);
      if (!login) return notFound();
      forge.appCodes.set(code, undefined);
      const pem = appKeys().privateKey.export({ type: 'pkcs1', format: 'pem' });
      const app = { id: 42, pem, webhook_secret: APP_SECRET, owner: { login }, html_url: `${forge.url}/apps/belfry` };
      return Response.json(app, { status: 201 });
    },

    'GET /app/hook/deliveries'({ forge, url, query, caller, next }) {
      if (!caller.isApp) return next();
      const all = (forge.deliveries ?? []).toReversed();
      const from = Number(query.get('cursor') ?? 0);
      const to = from + pageSize(query, 'per_page', 100);
      const headers =
        to < all.length ? { link: `<${url.origin}${url.pathname}?per_page=100&cursor=${to}>; rel="next"` } : {};
      return Response.json(all.slice(from, to), { headers });
    },

    'POST /app/hook/deliveries/(\\d+)/attempts'({ forge, caller, next }, id) {
      if (!caller.isApp) return next();
      (forge.redeliveries ??= []).push(id);
      return Response.json({}, { status: 202 });
    },
  },
  events: {
    created: () => ['repository', { action: 'created' }],
    installed: (_forge, { repos }) => [
      'installation',
      { action: 'created', repositories: repos.map(({ id, path }) => ({ id, full_name: path })) },
    ],
  },
};

export const gitea = {
  routes: { 'GET /orgs/([^/]+)/repos': listRepos(listedOnGitea, 'limit', 50), ...hookRoutes('/orgs') },
  events: {
    created: (forge, { repo }) => ['repository', { action: 'created', repository: giteaRepository(forge, repo) }],
  },
};

export const gitlab = {
  routes: { 'GET /groups/([^/]+)/projects': listRepos(listedOnGitLab, 'per_page', 100), ...hookRoutes('/groups') },
  events: {
    created: (_forge, { repo }) => [
      'Project Hook',
      { event_name: 'project_create', project_id: repo.id, path_with_namespace: repo.path },
    ],
  },
};
