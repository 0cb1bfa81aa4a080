import { roleIn, scopeOfRepo } from '../../../tenants/access/scope.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import type { RepoJson } from '../shapes.ts';
import { presentAuthorship, seconds, type Viewpoint } from './common.ts';

export function presentRepo({ context, caller, request }: Viewpoint, repo: Repo): RepoJson {
  const { id, org, name, host, path, link, branch, active, state, problems = [] } = repo;
  return {
    id,
    org,
    name,
    full_name: fullName(repo),
    host,
    path,
    link,
    branch,
    active,
    state,
    problems,
    role: roleIn(caller, scopeOfRepo(repo)) ?? 'viewer',
    build_limit: repo.buildLimit ?? context.settings.buildLimit,
    monthly_limit: repo.monthlyLimit ?? context.settings.monthlyLimit,
    schedule_limit: repo.scheduleLimit ?? context.settings.scheduleLimit,
    run_workflows: repo.runWorkflows,
    fork_pull_requests: repo.forkPullRequests,
    has_clone_token: repo.cloneToken !== undefined,
    host_token: repo.hostToken ?? 'none',
    has_supplied_token: repo.suppliedToken !== undefined,
    webhook_url: host === 'git' ? '' : `${request.url.origin}/webhooks/${host}`,
    synced_at: seconds(repo.syncedAt),
    sync_error: repo.syncError ?? '',
    ...(repo.importPending?.length ? { import_pending: repo.importPending } : {}),
    ...presentAuthorship(repo),
  };
}
