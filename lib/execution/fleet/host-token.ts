/** Decides which token of its git host a job gets, if any, and has it minted. */
import { Unavailable } from '../../base/errors.ts';
import { HOST_TOKEN_CAPABILITY, RENEWABLE_FIELD } from '../../formats/protocol/task-tokens.ts';
import { OWN_RUNNER } from '../../formats/protocol/checkout.ts';
import type { Json } from '../../formats/workflow/model.ts';
import {
  intersect,
  listPermissions,
  resolvePermissions,
  shortfall,
  type Permissions,
  type ResolvedPermissions,
} from '../../formats/workflow/permissions.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey, runKey } from '../../platform/keys.ts';
import { isMintingApproved } from '../../tenants/access/host-token.ts';
import { hostAddresses } from '../../tenants/hosts/addresses.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import { orgFromFullName, type Repo } from '../../tenants/repos/repo.ts';
import { decryptSuppliedToken } from '../../tenants/secrets/supplied-token.ts';
import { decryptMintedTokens, getOrMintToken } from '../checkout/read-token.ts';
import type { Job, SharedSpec } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import type { Task } from '../runs/task.ts';
import { runnerKey, type Runner } from './registry.ts';

export interface HostAccess {
  /** Missing if the job gets no token. */
  grant?: {
    token: string;
    /** The fields of the `github` context that must change together with the token. */
    github: Record<string, string> & { repository: string };
    /** Missing for a supplied token, whose rights Belfry does not know. */
    granted?: Permissions;
  };
  /** Says why the job gets less than it asks for. */
  warning?: string;
}

/** The host is down, or is limiting Belfry. */
export class CannotMintNow extends Unavailable {}

/** An earlier release did not store a job's permissions, so a job that it has planned may have asked for very little. */
const UNKNOWN_PERMISSIONS: Json[] = [{ contents: 'read' }];

/** Throws `CannotMintNow` if the job has to wait for its host. The token is never Belfry's own credential. */
export async function grantHostAccess(
  context: Context,
  job: Job,
  { permissions = UNKNOWN_PERMISSIONS }: SharedSpec,
  runner: Pick<Runner, 'version' | 'capabilities'>,
): Promise<HostAccess> {
  const repo = await context.table.get<Repo>(repoKey(job.repoId));
  if (!repo?.hostToken) return {};
  // Such a runner would send `github.token` to Belfry for its checkouts and artifacts.
  if (runner.version === OWN_RUNNER && !runner.capabilities?.includes(HOST_TOKEN_CAPABILITY)) {
    return withoutToken('its runner is too old to keep one apart from the job token; upgrade and restart the runner');
  }
  const [{ api }, config, run] = await Promise.all([
    loadHost(context, repo),
    findHostConfig(context, repo.host),
    context.table.get<Run>(runKey(job.runId)),
  ]);
  if (!config || !run) return {};
  // Actions build their requests from `repository`. Belfry's name for the repo may be a stranger's on the host.
  const github = { ...hostAddresses(config), repository: repo.path, repository_owner: orgFromFullName(repo.path) };

  const minter = api?.jobTokens;
  if (!minter) {
    if (!repo.suppliedToken) return withoutToken('its host cannot mint one, and the repo has no supplied token');
    if (run.untrusted) return withoutToken("a fork's run never gets the supplied token, which outlasts the job");
    return { grant: { token: await decryptSuppliedToken(context, repo, repo.suppliedToken), github } };
  }
  if (!isMintingApproved(repo)) {
    return withoutToken("the repo's owner or its host's credential has changed; set host_token again");
  }
  const resolved = resolvePermissions(permissions, run.untrusted ? 'read' : repo.hostToken);
  const { token, granted = {} } = await getOrMintToken(context, job, repo, {
    use: 'api',
    mint: () =>
      minter.mint(repo, resolved.wanted).catch((error: unknown) => {
        throw error instanceof Unavailable ? new CannotMintNow(error.message, { cause: error }) : error;
      }),
    revoke: minter.revoke,
  });
  const limit = run.untrusted ? "a fork's run may only read" : `the repo's host_token is ${repo.hostToken}`;
  const cause = permissions.length > 1 ? `${limit}, and a called workflow gets no more than its caller` : limit;
  return {
    grant: { token, granted, github: { ...github, [RENEWABLE_FIELD]: 'true' } },
    warning: describeShortfall(resolved, granted, cause),
  };
}

/** Like `grantHostAccess`, for a job that is running. A minted token is replaced unless it is nearly new. */
export async function renewHostAccess(context: Context, job: Job): Promise<HostAccess> {
  const [shared, runner] = await Promise.all([
    context.bucket.unpack(job.shared),
    context.table.get<Runner>(runnerKey(job.runner?.id ?? '')),
  ]);
  return runner ? grantHostAccess(context, job, shared, runner) : {};
}

/** Returns the host's tokens that a task may hold, so that they can be masked. */
export async function loadHostTokens(context: Context, job: Job, task: Task): Promise<string[]> {
  const repo = await context.table.get<Repo>(repoKey(job.repoId));
  const supplied = repo?.suppliedToken ? [await decryptSuppliedToken(context, repo, repo.suppliedToken)] : [];
  return [...supplied, ...(await decryptMintedTokens(context, task))];
}

/** Stores the warning on the job, since a stock runner's log cannot show it. */
export async function noteTokenWarning({ table }: Context, job: Job, tokenWarning: string | undefined): Promise<void> {
  if (tokenWarning === job.tokenWarning && job.mintError === undefined) return;
  const sameTask = { if: '#taskId = :taskId', values: { taskId: job.taskId } };
  await table.tryUpdate<Job>(job, { set: { tokenWarning, mintError: undefined }, ...sameTask });
}

function withoutToken(reason: string): HostAccess {
  return { warning: `The job has no host token: ${reason}.` };
}

/** Only what the job asks for by name is reported. `write-all` asks for whatever there is. */
function describeShortfall(
  { wanted, named, unsupported }: ResolvedPermissions,
  granted: Permissions,
  whyLimited: string,
): string | undefined {
  const lacks: [what: string, why: string][] = [
    [listPermissions(shortfall(named, wanted)), whyLimited],
    [
      listPermissions(shortfall(intersect(named, wanted), granted)),
      "the GitHub App lacks it; add it in the App's settings, and accept the change for the installation",
    ],
    [unsupported.join(', '), "only GitHub's own runs can have it; forward the workflow if it needs that"],
  ];
  const sentences = lacks.filter(([what]) => what).map(([what, why]) => `The host token lacks "${what}": ${why}.`);
  return sentences.join(' ') || undefined;
}
