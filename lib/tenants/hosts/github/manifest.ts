/** GitHub's manifest flow: a browser posts the description of an App, and comes back with a code for its key. */
import { z } from 'zod';
import type { Clock } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { isLoopback } from '../config.ts';
import { encodePath, HostHttp } from '../http.ts';
import { readReply } from '../orgs/requests.ts';
import { apiAddress } from './routes.ts';

/** The least that finding repos, reading their files and forwarding need. */
const PERMISSIONS = { actions: 'write', contents: 'read', metadata: 'read' };
const EVENTS = ['push', 'repository', 'workflow_run'];
const MAX_NAME_LENGTH = 34;

const newApp = z.object({
  id: z.int(),
  pem: z.string(),
  webhook_secret: z.string().nullish(),
  html_url: z.url({ protocol: /^https?$/ }),
  owner: z.object({ login: z.string().optional() }),
});
export type NewApp = z.output<typeof newApp>;

export interface AppRequest {
  /** GitHub's home page. */
  url: string;
  org: string;
  webhookUrl: string;
  redirectUrl: string;
  state: string;
}

/** GitHub refuses a manifest whose webhook it can tell is out of its reach. */
export function canReachWebhook({ url, webhookUrl }: Pick<AppRequest, 'url' | 'webhookUrl'>): boolean {
  return isLoopback(url) || !isLoopback(webhookUrl);
}

/** Returns the address to which a browser posts, and the value of the form's one field. */
export function manifestForm(request: AppRequest): { action: string; manifest: string } {
  const { url, org, webhookUrl, redirectUrl, state } = request;
  const manifest = {
    name: `Belfry for ${org}`.slice(0, MAX_NAME_LENGTH),
    description: 'Starts scheduled workflows on time.',
    url: new URL(redirectUrl).origin,
    redirect_url: redirectUrl,
    public: false,
    default_permissions: PERMISSIONS,
    ...(canReachWebhook(request) && { hook_attributes: { url: webhookUrl, active: true }, default_events: EVENTS }),
  };
  return {
    action: `${url}/organizations/${encodePath(org)}/settings/apps/new?state=${encodeURIComponent(state)}`,
    manifest: JSON.stringify(manifest),
  };
}

/** Exchanges the code for the App's credentials. GitHub accepts a code once, and within an hour. */
export async function redeemCode(url: string, code: string, clock: Clock): Promise<NewApp> {
  const http = new HostHttp(apiAddress(url), clock);
  const path = `/app-manifests/${encodePath(code)}/conversions`;
  const headers = { accept: 'application/vnd.github+json' };
  const reply = await http.send({ method: 'POST', path, headers, once: true, expect: [404] });
  if (reply.status === 404) throw new InvalidInput('GitHub does not know this code; it has been used, or has expired');
  return readReply(http, reply, newApp);
}
