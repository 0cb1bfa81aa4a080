/** Decides where a checkout fetches from, and which credential may go to which address. */
import { InvalidInput } from '../../../base/errors.ts';
import type { BuiltinCall } from './call.ts';
import { hasHostToken, hostAddress } from './checkout-host.ts';
import type { CheckoutPlan, SshIdentity } from './checkout-inputs.ts';
import { parseSshUrl, toHttpUrl } from './checkout-urls.ts';
import { requestGrant } from './grant.ts';

/** GitHub needs this name with an App's token. Gitea and GitLab take a token under any name. */
const TOKEN_USER = 'x-access-token';

/** A credential, which git may send only to URLs at or below `scope`. */
export interface Login {
  scope: string;
  user: string;
  token: string;
}

export interface GitSource {
  kind: 'git';
  url: string;
  /** Whether this is the job's own repo, and not another one or one of the same name on another server. */
  isOwn: boolean;
  /** Where the repo really is, if `url` is Belfry's copy of a plain git repo. */
  upstream?: string;
  /** The address of the repo's host. A plain git repo that was added by its path has none. */
  server: string | undefined;
  /** Where scopes overlap, the later login is used. */
  logins: Login[];
  ssh?: SshIdentity;
}

export type Source = GitSource | { kind: 'archive'; url: string };

export async function chooseSource(plan: CheckoutPlan, call: BuiltinCall): Promise<Source> {
  const host = hostAddress(call);
  const server = plan.server ?? host;
  const isOwn = plan.repository === undefined;
  // The step's own token is for the server that the step names. The host's token is for the host alone.
  const token = plan.token ?? (hasHostToken(call) && server === host ? call.github('token') : undefined);
  const logins = server && token ? [{ scope: server, user: TOKEN_USER, token }] : [];
  const source = { kind: 'git' as const, isOwn, server, logins };

  if (server && plan.ssh) return { ...source, url: sshUrl(plan, plan.ssh.user, server, call), ssh: plan.ssh };
  if (!isOwn) {
    if (server) return { ...source, url: `${server}/${plan.repository}.git` };
    throw new InvalidInput(
      `${call.github('repository')} is on no git host, so say where ${plan.repository} is with "github-server-url".`,
    );
  }
  const cloneUrl = call.github('repositoryUrl');
  const directUrl = plan.token && toHttpUrl(cloneUrl, server);
  if (directUrl) return { ...source, url: directUrl };
  if (plan.token ?? plan.ssh) {
    const name = plan.ssh ? 'ssh-key' : 'token';
    call.log(`::warning::The input "${name}" is not used, because this repo is on no git host.`);
  }

  const grant = await requestGrant(call);
  if (grant.kind === 'archive') return grant;
  // The task's own copy is the one that the runner renews.
  if (grant.isHostToken && server && grant.url.startsWith(`${server}/`) && token) return { ...source, url: grant.url };
  // What Belfry grants is for this repo alone, even if it could read others.
  const granted = { scope: grant.url, user: grant.user ?? TOKEN_USER, token: grant.token };
  const upstream = grant.token === call.jobToken ? cloneUrl : undefined;
  return { ...source, url: grant.url, upstream, logins: [...logins, granted] };
}

/** The job's host may serve SSH under another name or port, which the SSH URL of the job's repo shows. */
function sshUrl(plan: CheckoutPlan, user: string | undefined, server: string, { github }: BuiltinCall): string {
  const known = plan.server ? undefined : (parseSshUrl(github('ssh_url')) ?? parseSshUrl(github('repositoryUrl')));
  const prefix = known?.prefix ?? `${new URL(server).hostname}:`;
  const [, scheme = '', knownUser = 'git', rest = ''] = /^([\w+]+:\/\/)?(?:([\w.-]+)@)?(.*)$/.exec(prefix) ?? [];
  const ownPath = known?.path ?? toHttpUrl(github('repositoryUrl'), server)?.slice(server.length + 1);
  return `${scheme}${user ?? knownUser}@${rest}${plan.repository ? `${plan.repository}.git` : ownPath}`;
}
