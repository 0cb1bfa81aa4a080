import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage, InvalidInput } from '../../base/errors.ts';
import { Result, type Task } from '../../formats/protocol/runner_pb.ts';
import { jobTokenOf } from '../../formats/protocol/task-tokens.ts';
import { isTrue } from '../../formats/workflow/expressions.ts';
import { DEFAULT_TIMEOUT_MINUTES } from '../../formats/workflow/job-settings.ts';
import { mapValues } from '../../formats/workflow/json.ts';
import { prepareActions } from './actions/action.ts';
import { builtinCall, isCheckout } from './actions/builtin.ts';
import { checkout } from './builtins/checkout.ts';
import { CacheEndpoint } from './cache/endpoint.ts';
import { createJobFolders, removeJobFolders } from './folders.ts';
import { hostTokenRenewal } from './host-token.ts';
import { interruptionResult, withGrace, withTimeLimit } from './interruption.ts';
import type { JobLog } from './job-log.ts';
import { blankOutputs, jobOutputs } from './job-outputs.ts';
import { OutputPipe } from './output.ts';
import { contextText, readJob, type RunnerJob, type TaskContext } from './payload.ts';
import { ProcessTree } from './process-tree.ts';
import type { Reporter } from './reporter.ts';
import type { JobScope, Machine } from './scope.ts';
import { createJobFrame, resultName, type Frame, type JobState } from './steps/frame.ts';
import { runStep } from './steps/step.ts';

/** Runs a task's job, and then removes its processes and folders. Errors are reported in its log and its result. */
export async function runJob(task: Task, machine: Machine, reporter: Reporter, stop: AbortSignal): Promise<Result> {
  const { log, summaries } = reporter;
  // Without an API URL, actions would send the job's token to GitHub's API.
  const context: TaskContext = { api_url: `${machine.url}/api/v1`, ...task.context };
  const tokens = [contextText(context, 'token'), contextText(context, 'gitea_runtime_token')];
  for (const secret of [...tokens, ...Object.values(task.secrets)]) log.masker.add(secret);

  try {
    const signal = AbortSignal.any([stop, reporter.cancelled]);
    signal.throwIfAborted();
    log.write(`Running on ${machine.name}`);
    const tokenWarning = contextText(context, 'belfry_token_warning');
    if (tokenWarning) log.write(`::warning::${tokenWarning}`);
    if (process.platform === 'win32') throw new InvalidInput('This runner needs Linux or macOS. On Windows, use WSL.');
    const job = readJob(task.workflowPayload);
    reporter.outputs = blankOutputs(job.outputs);
    if (!conditionHolds(job, task, context)) {
      log.write(`The job is skipped, because its condition is false: ${job.condition ?? 'success()'}`);
      return Result.SKIPPED;
    }
    const { clock } = machine;
    const minutes = job.timeoutMinutes ?? DEFAULT_TIMEOUT_MINUTES;
    return await withTimeLimit({ subject: 'job', minutes, clock, signal }, (interrupted) =>
      withGrace(interrupted, clock, (graceEnded) =>
        withJobScope({ machine, context, log, summaries, signal: AbortSignal.any([stop, graceEnded]) }, (scope) =>
          runSteps(job, createJobFrame(task, job, scope, interrupted), reporter, task.secrets),
        ),
      ),
    );
  } catch (error) {
    return fail(log, error);
  }
}

/** As on Gitea's runner, a job without an `if` runs only if all its needs have succeeded. */
function conditionHolds(job: RunnerJob, task: Task, github: TaskContext): boolean {
  const needs = mapValues(task.needs, ({ outputs, result }) => ({ outputs, result: resultName(result) }));
  const results = Object.values(needs).map(({ result }) => result);
  const success = results.every((result) => result === 'success');
  return isTrue(job.condition, {
    contexts: { github, needs, vars: task.vars },
    standing: { success, failure: results.includes('failure'), cancelled: false },
  });
}

async function runSteps(job: RunnerJob, frame: Frame, reporter: Reporter, secrets: Task['secrets']): Promise<Result> {
  const { scope, state } = frame;
  const renewHostToken = hostTokenRenewal(frame, secrets);
  const beforeSteps = { ...scope, signal: state.interrupted };
  // A job that has no checkout step still gets its commit.
  if (!job.steps.some(isCheckout)) await checkout(builtinCall(beforeSteps, { 'persist-credentials': 'false' }));
  await prepareActions(job.steps, { ...frame, scope: beforeSteps });

  for (const [index, step] of job.steps.entries()) {
    await renewHostToken();
    const result = await runStep(step, frame, () => reporter.startStep(index));
    if (result === Result.SKIPPED) reporter.skipStep(index);
    else reporter.endStep(result);
  }
  for (const post of [...state.posts.values()].reverse()) {
    await renewHostToken();
    await post(frame);
  }

  const result = jobResult(state);
  reporter.outputs = jobOutputs(job.outputs, frame);
  return result;
}

function jobResult({ interrupted, status }: JobState): Result {
  if (interrupted.aborted) return interruptionResult(interrupted.reason);
  return status.failed ? Result.FAILURE : Result.SUCCESS;
}

/** Creates the job's folders, output pipe, process tree and cache service, and cleans them up after `action`. */
async function withJobScope<T>(
  base: Omit<JobScope, 'folders' | 'output' | 'tree' | 'cache'>,
  action: (scope: JobScope) => Promise<T>,
): Promise<T> {
  const folders = await createJobFolders(base.machine.dir);
  const tree = new ProcessTree(folders.id);
  const server = { serverUrl: base.machine.url, token: jobTokenOf(base.context) };
  const cache = new CacheEndpoint({ server, folder: folders.root, log: base.log });
  const warn = (error: unknown): void =>
    base.log.write(`::warning::The clean-up is incomplete: ${errorMessage(error)}`);
  let output: OutputPipe | undefined;
  try {
    await writeFile(folders.eventFile, JSON.stringify(base.context.event ?? {}));
    output = await OutputPipe.open(join(folders.root, 'output'), base.log);
    return await action({ ...base, folders, output, tree, cache });
  } finally {
    // Processes are killed first, or they would keep writing to the pipe and the folder.
    await tree.kill().catch(warn);
    await cache.close().catch(warn);
    await output?.close();
    await removeJobFolders(folders.root).catch(warn);
  }
}

function fail(log: JobLog, error: unknown): Result {
  log.write(`::error::${errorMessage(error)}`);
  return interruptionResult(error);
}
