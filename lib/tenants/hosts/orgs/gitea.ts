import type { HostConfig } from '../config.ts';
import { encodePath, type HostHttp } from '../http.ts';
import { repoList, webhookList } from './listing.ts';
import type { HostOrg } from './org.ts';
import { OrgRequests } from './requests.ts';

const CODE_EVENTS = ['push', 'delete', 'repository', 'pull_request'];
const GITEA_EVENTS = [...CODE_EVENTS, 'workflow_run'];
const FORGEJO_EVENTS = [...CODE_EVENTS, 'action_run_failure', 'action_run_success', 'action_run_recover'];

/** An org on Gitea or Forgejo. */
export function giteaOrg(http: HostHttp, { type, token = '' }: HostConfig, org: string): HostOrg {
  const requests = new OrgRequests(http, { authorization: `token ${token}` }, org);
  const route = `/orgs/${encodePath(org)}`;
  const events = type === 'forgejo' ? FORGEJO_EVENTS : GITEA_EVENTS;
  return {
    repoPages: () => requests.pages(`${route}/repos?limit=100`, repoList('updated_at')),
    webhooks: {
      list: () => requests.all(`${route}/hooks?limit=100`, webhookList),
      create: ({ url, secret }) =>
        requests.create(`${route}/hooks`, {
          type,
          active: true,
          events,
          config: { url, secret, content_type: 'json' },
        }),
      remove: (id) => requests.remove(`${route}/hooks/${id}`),
    },
  };
}
