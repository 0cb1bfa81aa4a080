import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, inject } from 'vitest';
import { actionsUrl } from './actions.ts';
import { startBelfry } from './belfry.ts';
import { startGitea } from './gitea.ts';

/** A Gitea with the organisation `acme`, and a Belfry, which do not know of each other yet. `giteaSettings(dir)` gives more lines for the section `[server]`. */
export function useServers(serveFlags = [], giteaSettings = () => '') {
  const servers = {
    /** Run in reverse after the last test. */
    cleanUp: [],
  };

  beforeAll(async () => {
    const { cleanUp } = servers;
    const dir = realpathSync(mkdtempSync(join(tmpdir(), 'belfry-peers-')));
    cleanUp.push(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
    const belfry = await startBelfry(join(dir, 'belfry'), cleanUp, serveFlags, actionsUrl());
    const gitea = await startGitea(inject('gitea'), join(dir, 'gitea'), cleanUp, await giteaSettings(dir));
    Object.assign(servers, { dir, belfry, gitea });
    await gitea.api('POST', '/orgs', { username: 'acme' });
  });

  afterAll(async () => {
    for (const step of servers.cleanUp.reverse()) await step();
  });
  return servers;
}

/** The two servers, connected by hand, by the steps of docs/guides/hosts/gitea.md. */
export function useInstallation(serveFlags = [], giteaSettings = undefined) {
  const installation = Object.assign(useServers(serveFlags, giteaSettings), {
    /** A private repo without commits, to which the bot may write. */
    async createRepo(fullName) {
      const workingCopy = await installation.gitea.createRepo(fullName);
      await installation.gitea.api('PUT', `/repos/${fullName}/collaborators/bot`, { permission: 'write' });
      return workingCopy;
    },

    /** Step 4. */
    addRepo: (fullName, ...flags) =>
      installation.belfry.cli('add', 'repo', '--repo', fullName, '--host', 'forge', ...flags),
  });

  beforeAll(async () => {
    const { dir, belfry, gitea } = installation;
    // Step 1
    const tokenFile = join(dir, 'token.txt');
    writeFileSync(tokenFile, `${await gitea.addUser('bot', ['write:repository'])}\n`);
    // Step 2
    const hostFlags = ['--name', 'forge', '--type', 'gitea', '--url', gitea.url, '--token-file', tokenFile];
    const host = await belfry.cli('add', 'host', ...hostFlags);
    // Step 3
    await gitea.api('POST', '/orgs/acme/hooks', {
      type: 'gitea',
      active: true,
      config: { url: host.webhook_url, content_type: 'json', secret: host.webhook_secret },
      events: ['push', 'delete', 'repository', 'pull_request_only', 'pull_request_sync'],
      branch_filter: '*',
    });
  });
  return installation;
}
