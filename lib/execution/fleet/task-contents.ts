import { asText } from '../../base/text.ts';
import { OWN_RUNNER } from '../../formats/protocol/checkout.ts';
import { STEP_DEBUG } from '../../formats/protocol/constants.ts';
import { JOB_TOKEN_FIELD, JOB_TOKEN_SECRET } from '../../formats/protocol/task-tokens.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { fullName, orgFromFullName, type Repo } from '../../tenants/repos/repo.ts';
import { readSwitch } from '../../tenants/secrets/store.ts';
import type { CheckoutCaller } from '../checkout/grant.ts';
import { forStockRunner } from '../checkout/stock-steps.ts';
import { serverAddresses, type CalledWorkflow } from '../runs/github-context.ts';
import type { Job, JobSpec, SharedSpec } from '../runs/job.ts';
import { runLink, withFullRunLink, withRunIdAsText } from '../runs/run-link.ts';
import { grantHostAccess, noteTokenWarning } from './host-token.ts';
import { loadJobSecrets } from './job-secrets.ts';
import { runtimeToken } from './job-token.ts';
import type { Runner } from './registry.ts';
import { payloadForTask } from './task-payload.ts';

export interface TaskContents {
  payload: string;
  github: Record<string, Json>;
  secrets: Record<string, string>;
  vars: Record<string, string>;
}

/** Returns what a runner is sent for a job: what was stored when it was planned, and what is known only at hand-out. */
export async function readTaskContents(
  context: Context,
  { job, spec, shared }: { job: Job; spec: JobSpec; shared: SharedSpec },
  runner: Pick<Runner, 'version' | 'capabilities'>,
  caller: CheckoutCaller,
): Promise<TaskContents> {
  const [{ grant, warning }, debug, jobWorkflow] = await Promise.all([
    grantHostAccess(context, job, shared, runner),
    // No workflow names this switch, so it is not among the secrets and variables that the job is given anyway.
    readSwitch(context, { org: orgFromFullName(job.repo), repoId: job.repoId }, STEP_DEBUG),
    describeJobWorkflow(context, job, shared),
  ]);
  const token = grant?.token ?? caller.jobToken;
  const [secrets] = await Promise.all([
    loadJobSecrets(context, job, spec, shared, token),
    noteTokenWarning(context, job, warning),
  ]);
  const github = {
    ...withFullRunLink(shared.github, caller.serverUrl),
    ...jobWorkflow,
    ...serverAddresses(caller.serverUrl),
    // In a task, every value but `event` is a string. Belfry's runner turns this one back into a boolean.
    ref_protected: String(shared.github.ref_protected === true),
    token,
    // The addresses change only together with the token, so that neither server is ever sent the other's.
    ...(grant && { ...grant.github, [JOB_TOKEN_FIELD]: caller.jobToken }),
    // Runners compare this with `repository`, to tell whether `$/` is in the job's own repo.
    ...(grant &&
      jobWorkflow.job_workflow_repository === job.repo && { job_workflow_repository: grant.github.repository }),
    ...(warning && { belfry_token_warning: warning }),
    belfry_run_url: runLink(caller.serverUrl, job.repo, job.runId),
    gitea_default_actions_url: 'https://github.com',
  };
  const debugSwitch = debug ? { [STEP_DEBUG]: 'true' } : undefined;
  const isStockRunner = runner.version !== OWN_RUNNER;
  const payload = await payloadForTask(spec.payload, shared, { isStockRunner });
  // The switch is best sent as a variable, since as a secret it makes a runner mask every "true" in the log. But stock
  // runners look for it only among the secrets.
  if (!isStockRunner) return { payload, github, secrets, vars: { ...shared.vars, ...debugSwitch } };
  const stock = await forStockRunner(context, job, payload, caller, {
    ...github,
    ref_protected: shared.github.ref_protected === true,
  });
  return {
    payload: stock.payload,
    github: { ...withRunIdAsText(github), [JOB_TOKEN_FIELD]: runtimeToken(caller.jobToken, job.taskId ?? 0) },
    secrets: { ...secrets, ...stock.secrets, ...debugSwitch, ...(grant && { [JOB_TOKEN_SECRET]: caller.jobToken }) },
    vars: shared.vars,
  };
}

/**
 * Names the file that defines the job, which may be a called workflow. `uses: $/path` is relative to that file's repo.
 */
async function describeJobWorkflow(
  { table }: Context,
  job: Job,
  { github, calledWorkflow }: SharedSpec & { calledWorkflow?: CalledWorkflow },
): Promise<Record<string, string>> {
  const runCommit = asText(github.sha ?? '');
  const runRef = asText(github.ref ?? '');
  const runPath = asText(github.workflow_ref ?? '').slice(`${job.repo}/`.length, -`@${runRef}`.length);
  const { repoId, commit, path } = calledWorkflow ?? { repoId: job.repoId, commit: runCommit, path: runPath };
  let repository = job.repo;
  if (repoId !== job.repoId) {
    const other = await table.get<Repo>(repoKey(repoId));
    repository = other ? fullName(other) : 'a removed repo';
  }
  return {
    job_workflow_repository: repository,
    job_workflow_file_path: path,
    job_workflow_sha: commit,
    job_workflow_ref: `${repository}/${path}@${repoId === job.repoId && commit === runCommit ? runRef : commit}`,
  };
}
