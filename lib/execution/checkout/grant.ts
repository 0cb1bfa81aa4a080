/** Decides how a job gets its commit: with git and a credential that it may hold, or else as an archive. */
import { Conflict, NotFound } from '../../base/errors.ts';
import type { CheckoutGrant, GitGrant } from '../../formats/protocol/checkout.ts';
import type { Context } from '../../platform/context.ts';
import type { Host } from '../../platform/host.ts';
import { repoKey, runKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { decryptCloneToken } from '../../tenants/secrets/clone-token.ts';
import { renewHostAccess } from '../fleet/host-token.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { archiveUrl } from './archive.ts';
import { getOrMintReadToken } from './read-token.ts';

/** Where a job's code is. */
export interface Source {
  job: Job;
  run: Run;
  repo: Repo;
  host: Host;
}

/** The address at which the job's runner reaches Belfry, and the job's token. */
export interface CheckoutCaller {
  serverUrl: string;
  jobToken: string;
}

/** Throws `StillCopying` while an archive is being copied. A grant never holds Belfry's own credential for the host. */
export async function grantCheckout(context: Context, job: Job, caller: CheckoutCaller): Promise<CheckoutGrant> {
  const source = await loadSource(context, job);
  const grant = await grantClone(context, source, caller);
  return grant ?? { kind: 'archive', url: await archiveUrl(context, source.repo, source.run.commit) };
}

export async function loadSource(context: Context, job: Job): Promise<Source> {
  const [repo, run] = await context.table.getMany<[Repo, Run]>([repoKey(job.repoId), runKey(job.runId)]);
  if (!repo || !run) throw new NotFound(`the repo ${job.repo} has been removed`);
  return { job, run, repo, host: await loadHost(context, repo) };
}

/** Returns undefined if there is no credential that this job may hold. */
export async function grantClone(
  context: Context,
  source: Source,
  caller: CheckoutCaller,
): Promise<GitGrant | undefined> {
  const { job, run, repo, host } = source;
  if (!host.api) return { kind: 'git', url: `${caller.serverUrl}/${fullName(repo)}.git`, token: caller.jobToken };
  const access = repo.hostToken ? (await renewHostAccess(context, job)).grant : undefined;
  // A job whose `permissions` leave out `contents` still gets its commit, with a token that only reads.
  if (access && (!access.granted || access.granted.contents)) {
    return { kind: 'git', url: requireCloneUrl(repo), token: access.token, isHostToken: true };
  }
  if (host.api.readTokens) {
    return {
      kind: 'git',
      url: requireCloneUrl(repo),
      token: await getOrMintReadToken(context, job, repo, host.api.readTokens),
    };
  }
  // A clone token outlasts the job, so a fork's author could keep it.
  if (!repo.cloneToken || run.untrusted) return undefined;
  return { kind: 'git', url: requireCloneUrl(repo), ...(await decryptCloneToken(context, repo.id, repo.cloneToken)) };
}

function requireCloneUrl(repo: Repo): string {
  if (!repo.cloneUrl) throw new Conflict(`the clone URL of ${fullName(repo)} is not known yet; sync the repo`);
  return repo.cloneUrl;
}
