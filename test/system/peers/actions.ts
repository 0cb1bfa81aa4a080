// Real actions, from the git repositories that ACTIONS_DIR holds at OWNER/NAME.
import { existsSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inject } from 'vitest';
import { bareEnvironment, execute } from './processes.ts';

/** For `test.skipIf`. Each name is `OWNER/NAME`. */
export function lacksActions(...names) {
  const folder = inject('actionsDir');
  const missing = names.filter((name) => !folder || !existsSync(join(folder, name)));
  if (folder && missing.length > 0) console.warn(`NOT TESTED: ${missing.join(', ')}, which ${folder} does not hold.`);
  return missing.length > 0;
}

/** For `--actions-url` of Belfry's runner. The runner of `useServers` has it already. */
export function actionsUrl() {
  const folder = inject('actionsDir');
  return folder ? pathToFileURL(folder).href : undefined;
}

/** Publishes `OWNER/NAME@TAG` on the test's Gitea, which is where a stock runner fetches actions. */
export async function publishAction({ dir, gitea }, uses) {
  const [, owner, name, tag] = /^(.+)\/(.+)@(.+)$/.exec(uses);
  const owners = await gitea.api('GET', '/orgs');
  if (!owners.some(({ username }) => username === owner)) await gitea.api('POST', '/orgs', { username: owner });
  await gitea.api('POST', `/orgs/${owner}/repos`, { name, private: false, default_branch: 'main' });

  const cwd = mkdtempSync(join(dir, 'action-'));
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const git = (...args) => execute('git', [...identity, ...args], { cwd, env: bareEnvironment(cwd) });
  await git('init', '--quiet', '--bare');
  await git('fetch', '--quiet', '--depth=1', `${actionsUrl()}/${owner}/${name}`, tag);
  // Gitea refuses a shallow push, and the whole history would take long.
  const commit = await git('commit-tree', '-m', uses, 'FETCH_HEAD^{tree}');
  const remote = `${gitea.url.replace('//', `//owner:${gitea.ownerToken}@`)}/${owner}/${name}.git`;
  await git('push', '--quiet', remote, `${commit}:refs/heads/main`, `${commit}:refs/tags/${tag}`);
}
