import { onTestFinished } from 'vitest';
import { Forge } from '../../../tenants/hosts/forge.ts';
import { gitea } from '../../../tenants/hosts/gitea-dialect.ts';
import { githubApp } from '../../../tenants/hosts/github-dialect.ts';

/** The git hosts of a recorded installation: the world's own, which has no API, and mocks of Gitea and GitHub. */
export async function startHosts(world) {
  const forges = {
    gitea: await new Forge(gitea, world.clock).start(),
    github: await new Forge(githubApp, world.clock).start(),
  };
  onTestFinished(() => Promise.all(Object.values(forges).map((forge) => forge.stop())));
  const privateKey = githubApp.config(forges.github).private_key;
  const pushes = [];

  return {
    ...forges,
    /** Pushing these again, in order, gives new hosts the same commits. */
    pushes,
    /** What differs from run to run, as it stands in a fixture. The key is in JSON inside JSON, so is escaped twice. */
    placeholders: {
      '<gitea-url>': forges.gitea.url,
      '<github-url>': forges.github.url,
      '<github-app-key>': privateKey.replaceAll('\n', '\\\\n'),
    },
    push({ host, repo, files, branch = 'main' }) {
      pushes.push({ host, repo, files, branch });
      const forge = forges[host];
      if (!forge) return world.host.push(repo, files, branch);
      return forge.push(forge.find(repo) ?? forge.create(repo), files, { ref: `refs/heads/${branch}` });
    },
  };
}
