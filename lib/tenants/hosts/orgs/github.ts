import { z } from 'zod';
import { SECOND, type Clock } from '../../../base/clock.ts';
import { Forbidden } from '../../../base/errors.ts';
import type { HostConfig } from '../config.ts';
import { GitHubApp } from '../github/app.ts';
import { redeliverLost } from '../github/deliveries.ts';
import { headersFor } from '../github/routes.ts';
import { encodePath, type HostHttp } from '../http.ts';
import { repoList, webhookList } from './listing.ts';
import { NotInstalled, type HostOrg, type ListedRepo } from './org.ts';
import { OrgRequests } from './requests.ts';

const EVENTS = ['push', 'pull_request', 'repository', 'workflow_run'];
/** GitHub may refuse a token for some seconds after issuing it. These pauses outlast that time. */
const NEW_TOKEN_PAUSES = [1, 2, 3, 3].map((seconds) => seconds * SECOND);

const repos = repoList('pushed_at');
const installedRepos = z.object({ repositories: repos }).transform(({ repositories }) => repositories);

/** An org on GitHub, by token or as an App. */
export function githubOrg(http: HostHttp, config: HostConfig, org: string, clock: Clock): HostOrg {
  const { token = '', app_id, private_key } = config;
  if (app_id && private_key) return installedOrg(http, new GitHubApp(app_id, private_key, http, clock), org, clock);
  const requests = new OrgRequests(http, headersFor(token), org);
  const route = `/orgs/${encodePath(org)}`;
  return {
    // With the oldest first, a repo that is created during the listing does not shift the pages.
    repoPages: () => requests.pages(`${route}/repos?sort=created&direction=asc&per_page=100`, repos),
    webhooks: {
      list: () => requests.all(`${route}/hooks?per_page=100`, webhookList),
      create: ({ url, secret }) =>
        requests.create(`${route}/hooks`, {
          name: 'web',
          active: true,
          events: EVENTS,
          config: { url, secret, content_type: 'json' },
        }),
      remove: (id) => requests.remove(`${route}/hooks/${id}`),
    },
  };
}

function installedOrg(http: HostHttp, app: GitHubApp, org: string, clock: Clock): HostOrg {
  const notInstalled = (): NotInstalled => new NotInstalled(`the GitHub App is not installed on ${org}`);
  let installation: number | undefined;
  const requireInstallation = async (): Promise<number> => {
    installation ??= await app.findOrgInstallation(org);
    if (installation === undefined) throw notInstalled();
    return installation;
  };
  return {
    async *repoPages() {
      const token = await app.listingToken(await requireInstallation());
      if (!token) throw notInstalled();
      const requests = new OrgRequests(http, headersFor(token), org);
      yield* withNewToken(clock, () => requests.pages('/installation/repositories?per_page=100', installedRepos));
    },
    redeliver: async (after) => redeliverLost(http, app, await requireInstallation(), after),
  };
}

/** Starts the listing again if GitHub refuses it. The pages before the refusal are then yielded twice. */
async function* withNewToken(
  clock: Clock,
  list: () => AsyncGenerator<ListedRepo[], void>,
): AsyncGenerator<ListedRepo[], void> {
  for (const pause of NEW_TOKEN_PAUSES) {
    try {
      return yield* list();
    } catch (error) {
      if (!(error instanceof Forbidden)) throw error;
      await clock.sleepUntil(clock.now() + pause);
    }
  }
  yield* list();
}
