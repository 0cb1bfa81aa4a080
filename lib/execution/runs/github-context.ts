import { DAY, SECOND } from '../../base/clock.ts';
import { deriveId } from '../../base/ids.ts';
import { isObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';
import { eventRepository, type EventRepo } from '../../tenants/repos/event-repository.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import type { Run } from './run.ts';
import type { RunningWorkflow } from './running-workflows.ts';

type RunFields = Pick<Run, 'id' | 'number' | 'name' | 'workflow' | 'event' | 'actor' | 'commit' | 'ref'> &
  Partial<Pick<Run, 'pullRequest' | 'untrusted' | 'serverUrl' | 'createdAt' | 'expiresAt'>>;

/** Where the file of a called workflow is. */
export interface CalledWorkflow {
  repoId: number;
  commit: string;
  path: string;
}

/**
 * Builds the `github` context. Apart from `event`, what a stock runner reads must be a string, or it counts as empty.
 */
export function githubContext(
  repo: EventRepo & Partial<Pick<Repo, 'externalId' | 'serverUrl'>>,
  run: RunFields,
  payload: Record<string, Json>,
): Record<string, Json> {
  const event: Record<string, Json> = { ...payload, repository: eventRepository(repo, payload.repository) };
  const owner = isObject(event.repository) ? event.repository.owner : undefined;
  const serverUrl = run.serverUrl ?? repo.serverUrl;
  return {
    event_name: run.event,
    event,
    actor: run.actor,
    actor_id: accountId(event.sender, run.actor),
    triggering_actor: run.actor,
    repository: fullName(repo),
    repository_id: repo.externalId ?? String(repo.id ?? ''),
    repository_owner: repo.org,
    repository_owner_id: accountId(owner, repo.org),
    repositoryUrl: repo.cloneUrl ?? '',
    sha: run.commit,
    ref: run.ref,
    ref_name: run.ref.replace(/^refs\/\w+\//, ''),
    ref_type: run.ref.startsWith('refs/tags/') ? 'tag' : 'branch',
    // Belfry does not ask hosts about their protection rules.
    ref_protected: false,
    head_ref: run.pullRequest?.headBranch ?? '',
    base_ref: run.pullRequest?.baseBranch ?? '',
    workflow: run.name,
    workflow_ref: `${fullName(repo)}/${run.workflow}@${run.ref}`,
    workflow_sha: run.commit,
    run_id: String(run.id),
    run_number: String(run.number),
    run_attempt: '1',
    retention_days: retentionDays(run),
    secret_source: run.untrusted ? 'None' : 'Actions',
    // A runner is sent the address at which it reaches Belfry instead.
    ...(serverUrl && serverAddresses(serverUrl)),
  };
}

/** Undefined for the run's own workflow. Each name in a trail is `<repo id>:<path>`. */
export function calledWorkflowIn({ home, trail }: Pick<RunningWorkflow, 'home' | 'trail'>): CalledWorkflow | undefined {
  const name = trail.slice(1).at(-1);
  return name === undefined ? undefined : { ...home, path: name.slice(name.indexOf(':') + 1) };
}

/** All three must be set. An action that finds one missing falls back to GitHub's, and sends `github.token` there. */
export function serverAddresses(serverUrl: string): Record<string, string> {
  return { server_url: serverUrl, api_url: `${serverUrl}/api/v1`, graphql_url: `${serverUrl}/api/graphql` };
}

/** Empty when a workflow is only previewed, since there is then no stored run. */
function retentionDays({ createdAt, expiresAt }: RunFields): string {
  if (createdAt === undefined || expiresAt === undefined) return '';
  return String(Math.max(1, Math.round((expiresAt * SECOND - createdAt) / DAY)));
}

/** The host's id if the event names it, and otherwise one that the same name always gets. */
function accountId(account: Json | undefined, name: string): string {
  const id = isObject(account) ? account.id : undefined;
  return String(typeof id === 'number' ? id : deriveId('account', name.toLowerCase()));
}
