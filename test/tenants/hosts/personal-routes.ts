/** What the CLI reads with a person's own token: an org's repos, and files by the name of a branch. */
import { repository as giteaRepository } from './gitea-dialect.ts';
import { repository as githubRepository } from './github-dialect.ts';
import { projectOf } from './gitlab-dialect.ts';

const notFound = () => Response.json({ message: 'Not Found' }, { status: 404 });

const listRepos =
  (present, pageSize) =>
  ({ forge, url, caller }, org) => {
    const repos = forge.repos.filter((repo) => repo.path.startsWith(`${org}/`) && !repo.hidden && caller.sees(repo));
    if (repos.length === 0) return notFound();
    return forge.page(
      url,
      repos.map((repo) => present(forge, repo)),
      pageSize,
    );
  };

function readContents({ forge, repo, query, headers, next }, path) {
  // The dialect answers the server, which asks GitHub for another form.
  if (headers.get('accept')?.includes('.object')) return next();
  const ref = query.get('ref');
  const { files } = repo.commits.get(repo.refs.get(`refs/heads/${ref}`) ?? ref) ?? {};
  if (!files) return notFound();
  const entry = (full) => ({
    name: full.split('/').at(-1),
    path: full,
    type: full in files ? 'file' : 'dir',
    sha: forge.blobOf(files[full] ?? full),
  });
  if (path in files) {
    return Response.json({ ...entry(path), encoding: 'base64', content: Buffer.from(files[path]).toString('base64') });
  }
  const inside = Object.keys(files).filter((each) => each.startsWith(`${path}/`));
  const names = new Set(inside.map((each) => each.slice(path.length + 1).split('/')[0]));
  return names.size > 0 ? Response.json([...names].map((name) => entry(`${path}/${name}`))) : notFound();
}

export const github = {
  routes: {
    'GET /orgs/([^/]+)/repos': listRepos(githubRepository, 100),
    'GET /repos/{repo}/contents/(.+)': readContents,
  },
};

export const gitea = {
  routes: {
    'GET /orgs/([^/]+)/repos': listRepos(giteaRepository, 50),
    'GET /repos/{repo}/contents/(.+)': readContents,
  },
};

export const gitlab = { routes: { 'GET /groups/([^/]+)/projects': listRepos(projectOf, 100) } };
