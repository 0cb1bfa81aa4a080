import * as actionsCron from './actions-cron-routes.ts';
import * as adoption from './adoption-routes.ts';
import * as builds from './builds-routes.ts';
import * as jobTokens from './job-token-routes.ts';
import * as orgs from './orgs-routes.ts';
import * as personal from './personal-routes.ts';

/**
 * Each of these files adds to the mock hosts, wherever they are used. It may export
 * `github`, `gitea` (which serves Forgejo too) and `gitlab`, each with:
 *
 * - `routes`: handlers by `METHOD /path`, a regular expression for the path under the API's root. `{repo}` stands for
 *   a repo's path or id, and answers 404 to a caller who cannot see it. A key that starts with `public ` needs no
 *   credential. A handler takes `{ forge, repo, url, query, body, headers, caller, next }` and what the expression
 *   captured. It returns a `Response`; `next()` gives the one that the host would send without it.
 * - `events`: by an event's `kind`, `(forge, event) => [name, payload]` of its webhook.
 */
const files = [actionsCron, adoption, builds, jobTokens, orgs, personal];

function compile([key, handle]) {
  const source = key.replace(/^public /, '').replace('{repo}', '(?<repo>(?<=/repos/)[^/]+/[^/]+|(?<!/repos/)[^/]+)');
  return { pattern: new RegExp(`^${source}$`), isPublic: key.startsWith('public '), handle };
}

const addedTo = (host) => ({
  routes: files.flatMap((file) => Object.entries(file[host]?.routes ?? {})).map(compile),
  events: Object.assign({}, ...files.map((file) => file[host]?.events)),
});

export const added = { github: addedTo('github'), gitea: addedTo('gitea'), gitlab: addedTo('gitlab') };

/**
 * Answers with the first added route that matches, or else with `otherwise()`. The `caller` is undefined without a
 * valid credential, and else has `sees(repo)` and one of `user`, `granted` (an App's token), `isApp` or `isToken`.
 */
export function answerAdded(routes, { path, method, ...request }, otherwise) {
  const { forge, url, caller } = request;
  const index = routes.findIndex(({ pattern, isPublic }) => (caller || isPublic) && pattern.test(`${method} ${path}`));
  if (index < 0) return otherwise();

  const next = () => answerAdded(routes.slice(index + 1), { path, method, ...request }, otherwise);
  const match = routes[index].pattern.exec(`${method} ${path}`);
  const captured = match.slice(1).map((text) => text && decodeURIComponent(text));
  const key = match.groups?.repo && captured.shift();
  const repo = key && forge.find(key);
  // The dialect knows how its host answers for a repo that is missing, hidden or has moved.
  if (key && !(repo && [repo.path, String(repo.id)].includes(key) && caller?.sees(repo))) return otherwise();
  return routes[index].handle({ ...request, repo, query: url.searchParams, next }, ...captured);
}
