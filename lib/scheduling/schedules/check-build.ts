/** Reads a schedule's branch and workflow as its next slot would, and says what would keep the build from starting. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { resolveInputs } from '../../formats/workflow/inputs.ts';
import type { Workflow } from '../../formats/workflow/model.ts';
import { triggerEvents } from '../../formats/workflow/triggers.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import { GITHUB_FOLDER, HOST_FOLDERS } from '../../tenants/hosts/workflow-folders.ts';
import { resolveBranch, type Head } from '../../tenants/repos/refs.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { loadWorkflow } from '../../tenants/repos/workflows.ts';
import { findBranches } from './branches.ts';
import { checkNeeds } from './check-needs.ts';
import { resolveHead } from './head.ts';
import { DEFAULT_WORKFLOW, runInputs, scheduleInputs, type Schedule } from './schedule.ts';

/** Each costs the host a few requests, and the reply to the save waits for them. */
const MAX_BRANCHES_CHECKED = 10;

/** Returns warnings. Throws if the git host cannot be reached. */
export function checkBuild(context: Context, repo: Repo, schedule: Schedule): Promise<string[]> {
  return schedule.branches
    ? checkBranches(context, repo, schedule, schedule.branches)
    : checkOne(context, repo, schedule);
}

async function checkBranches(context: Context, repo: Repo, schedule: Schedule, patterns: string[]): Promise<string[]> {
  const { branches, note } = await findBranches(context, repo, patterns);
  if (branches.length === 0) return [`Each slot will fail: ${note}`];
  const warnings = note ? [`Not every branch will be built: ${note}`] : [];
  const limit = repo.buildLimit ?? context.settings.buildLimit;
  if (schedule.target === 'runners' && branches.length > limit) {
    warnings.push(
      `${branches.length} branches match, but the repo's build limit is ${limit}, so each slot will skip some of them. Raise the limit.`,
    );
  }
  const found = await Promise.all(
    branches.slice(0, MAX_BRANCHES_CHECKED).map(async (branch) => {
      const texts = await checkOne(context, repo, { ...schedule, branch, isBranchView: true });
      return texts.map((text) => ({ branch, text }));
    }),
  );
  const byText = [...Map.groupBy(found.flat(), ({ text }) => text)];
  return [...warnings, ...byText.map(([text, all]) => `On ${all.map(({ branch }) => branch).join(', ')}: ${text}`)];
}

async function checkOne(context: Context, repo: Repo, schedule: Schedule): Promise<string[]> {
  try {
    const head = await resolveHead(context, repo, schedule);
    const check = schedule.target === 'host' ? checkForward : checkRun;
    return await check(context, repo, schedule, head);
  } catch (error) {
    if (error instanceof InvalidInput) return [`Each slot will fail: ${error.message}`];
    throw error;
  }
}

async function checkRun(context: Context, repo: Repo, schedule: Schedule, head: Head): Promise<string[]> {
  const { workflow, error } = await loadWorkflow(context, repo, head.commit, schedule.workflow);
  if (!workflow) return [`Each run will fail, because the workflow is invalid: ${error}`];
  const inputs = runInputs(schedule);
  const inputError = inputs && findInputError(workflow, inputs);
  if (inputError) return [`Each run will fail: ${inputError}`];
  return workflow.vela ? [] : checkNeeds(context, repo, schedule.workflow, head);
}

async function checkForward(context: Context, repo: Repo, schedule: Schedule, head: Head): Promise<string[]> {
  const type = (await findHostConfig(context, repo.host))?.type ?? 'github';
  // A GitLab project has one pipeline, whose definition may lie outside the repo.
  if (type === 'gitlab') return [];
  if (schedule.pipelineSchedule !== undefined)
    throw new InvalidInput('only GitLab has pipeline schedules; clear pipeline_schedule');
  if (schedule.workflow === DEFAULT_WORKFLOW) {
    throw new InvalidInput(`no workflow is named; give one that the host runs, such as ${GITHUB_FOLDER}/nightly.yml`);
  }

  const path = await findPathOnHost(context, repo, schedule.workflow, type, head);
  const { workflow, error } = await loadWorkflow(context, repo, head.commit, path);
  const warnings: string[] = [];
  if (path !== schedule.workflow && schedule.workflow.includes('/')) {
    warnings.push(`The host goes by the file's name alone, so it will start ${path}, not ${schedule.workflow}.`);
  }
  if (!workflow) {
    warnings.push(`The host may refuse the build, because the workflow is invalid: ${error}`);
  } else if (!triggerEvents(workflow).includes('workflow_dispatch')) {
    warnings.push(`The host may refuse the build: ${path} does not list workflow_dispatch under "on".`);
  } else {
    const inputError = findInputError(workflow, scheduleInputs(schedule));
    if (inputError) warnings.push(`The host may refuse the build: ${inputError}`);
  }
  if (type === 'github' && head.ref !== `refs/heads/${repo.branch}` && !repo.branchIsPinned) {
    const { commit } = await resolveBranch(context, repo, repo.branch);
    await loadWorkflow(context, repo, commit, path).catch((error: unknown) => {
      if (!(error instanceof InvalidInput)) throw error;
      warnings.push(`GitHub starts only workflows that the default branch has too, and ${repo.branch} lacks ${path}.`);
    });
  }
  return warnings;
}

/** The file that the host will start when it is asked for `workflow`. */
async function findPathOnHost(
  context: Context,
  repo: Repo,
  workflow: string,
  type: keyof typeof HOST_FOLDERS,
  { commit }: Head,
): Promise<string> {
  const name = posix.basename(workflow);
  if (type === 'github') {
    if (posix.dirname(workflow) === GITHUB_FOLDER) return workflow;
    throw new InvalidInput(`GitHub needs the file's path in ${GITHUB_FOLDER}, such as ${GITHUB_FOLDER}/${name}`);
  }
  const host = await loadHost(context, repo);
  for (const folder of HOST_FOLDERS[type]) {
    if (await host.listFiles(repo, commit, folder)) return `${folder}/${name}`;
  }
  throw new InvalidInput(`the host has no workflow ${name} in ${HOST_FOLDERS[type].join(' or ')}`);
}

function findInputError(workflow: Workflow, inputs: ReturnType<typeof scheduleInputs>): string | undefined {
  try {
    resolveInputs(workflow, 'workflow_dispatch', inputs);
    return undefined;
  } catch (error) {
    if (error instanceof InvalidInput) return error.message;
    throw error;
  }
}
