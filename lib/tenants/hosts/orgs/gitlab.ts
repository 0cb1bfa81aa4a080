import { z } from 'zod';
import { MINUTE, type Clock } from '../../../base/clock.ts';
import type { HostConfig } from '../config.ts';
import { encodePath, type HostHttp } from '../http.ts';
import type { HostOrg, ListedRepo } from './org.ts';
import { OrgRequests } from './requests.ts';

/** GitLab updates `last_activity_at` at most once an hour, so a push within that time does not show in it. */
const ACTIVITY_LAG = 65 * MINUTE;
const SIGNING_PREFIX = 'whsec_';

const EVENTS = {
  push_events: true,
  tag_push_events: true,
  merge_requests_events: true,
  pipeline_events: true,
  project_events: true,
};

const project = z.object({
  id: z.int(),
  path_with_namespace: z.string(),
  default_branch: z.string().nullish(),
  archived: z.boolean().optional(),
  marked_for_deletion_on: z.string().nullish(),
  web_url: z.string(),
  http_url_to_repo: z.string(),
  last_activity_at: z.string().nullish(),
});

const webhookList = z.array(
  z
    .object({ id: z.int(), url: z.string(), alert_status: z.string().optional() })
    .transform(({ id, url, alert_status: status }) => ({ id, url, isActive: !status?.includes('disabled') })),
);

/** A top-level group on GitLab, with its subgroups. */
export function gitlabOrg(http: HostHttp, { token = '' }: HostConfig, org: string, clock: Clock): HostOrg {
  const requests = new OrgRequests(http, { 'private-token': token }, org);
  const route = `/groups/${encodePath(org)}`;
  const query = 'include_subgroups=true&with_shared=false&order_by=id&sort=asc&per_page=100';
  const projects = z.array(project.transform((each) => toListedRepo(each, clock.now())));
  return {
    repoPages: () => requests.pages(`${route}/projects?${query}`, projects),
    webhooks: {
      list: () => requests.all(`${route}/hooks?per_page=100`, webhookList),
      create: ({ url, secret }) => {
        // A signing token must never be sent along with a delivery, as a secret token is.
        const proof = secret.startsWith(SIGNING_PREFIX) ? { signing_token: secret } : { token: secret };
        return requests.create(`${route}/hooks`, { url, ...proof, ...EVENTS, enable_ssl_verification: true });
      },
      remove: (id) => requests.remove(`${route}/hooks/${id}`),
    },
  };
}

function toListedRepo(found: z.output<typeof project>, now: number): ListedRepo {
  const activity = found.last_activity_at;
  return {
    externalId: String(found.id),
    path: found.path_with_namespace,
    defaultBranch: found.default_branch ?? 'main',
    archived: Boolean(found.archived) || Boolean(found.marked_for_deletion_on),
    link: found.web_url,
    cloneUrl: found.http_url_to_repo,
    pushMark: activity && now - Date.parse(activity) > ACTIVITY_LAG ? activity : undefined,
  };
}
