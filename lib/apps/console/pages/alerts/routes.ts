import { path } from '../../api.ts';

/** A scope as the page's URL has it: `org/repo`, `org`, or nothing for the instance. */
export function listRoute(scope: string): string {
  return ['/alerts', ...parts(scope).map(encodeURIComponent)].join('/');
}

export function destinationRoute(scope: string, name: string): string {
  const [org = '-', repo = '-'] = parts(scope);
  return path`/alerts/${org}/${repo}/${name}`;
}

export function describeScope(scope: string): string {
  const [org, repo] = parts(scope);
  if (repo) return `${org}/${repo}`;
  return org ? `every repo in ${org}` : 'every repo';
}

function parts(scope: string): string[] {
  return scope.split('/').filter(Boolean).slice(0, 2);
}
