/** The state in which steps run, and how their expressions see it. */
import type { JsonObject } from '@bufbuild/protobuf';
import { InvalidInput } from '../../../base/errors.ts';
import { withoutAnnotation } from '../../../formats/protocol/annotations.ts';
import { STEP_DEBUG } from '../../../formats/protocol/constants.ts';
import { Result, ResultSchema, type Task } from '../../../formats/protocol/runner_pb.ts';
import { Budget } from '../../../formats/workflow/budget.ts';
import { evaluate, interpolate, toText, type ExpressionScope } from '../../../formats/workflow/expressions.ts';
import { githubOfTask, jobContext, runnerContext } from '../environment.ts';
import type { Mapping, RunnerJob, Step } from '../payload.ts';
import type { JobScope } from '../scope.ts';
import type { Variables } from '../variables.ts';
import { nameCommandFiles, type CommandFiles } from './command-files.ts';
import type { JobEnvironment } from './commands.ts';
import { hashFiles } from './hash-files.ts';
import { nameSteps } from './step-names.ts';

/** The state that all steps of a job share, including the steps of composite actions. */
export interface JobState extends JobEnvironment {
  taskId: number;
  /** Limits the work of all the job's expressions, because the built-in runner shares the server's process. */
  budget: Budget;
  /** Aborted on cancel and on the job's timeout. Steps whose condition allows it still run after that. */
  interrupted: AbortSignal;
  status: { failed: boolean };
  /** The secret or variable `ACTIONS_STEP_DEBUG` is `true`. */
  debug: boolean;
  /** `github.action` for each step of the job itself. */
  stepNames: Map<Step, string>;
  /** The folders of fetched actions, by URL and ref. */
  clones: Map<string, string>;
  /** What the `pre` scripts that ran before the first step have saved. */
  prepared: Map<Step, Variables>;
  /**
   * The `post` scripts, which run in reverse order after the last step. The key is the saved state of one use of an
   * action.
   */
  posts: Map<Variables, (jobFrame: Frame) => Promise<unknown>>;
}

/** A fetched repo that holds actions. */
export interface ActionRepo {
  folder: string;
  repository: string;
  ref: string;
}

/** Where a step runs: in the job itself, or in one call of a composite action. */
export interface Frame {
  scope: JobScope;
  state: JobState;
  /** The contexts that stay the same from step to step. */
  contexts: JsonObject;
  /**
   * The `action_*` keys of the `github` context, which describe the running action. Each also becomes `GITHUB_<KEY>`.
   */
  action: Variables;
  /** What `$/` means inside a fetched composite action. */
  actionRepo?: ActionRepo;
  /** `github.action`. The steps of a composite action share the name of the step that called it. */
  stepName: string;
  /** Each step gets its own command files. */
  files: CommandFiles;
  /** The `env` of this step, over that of the steps which called it. */
  env: Variables;
  defaults: RunnerJob['defaults'];
  steps: Record<string, { outputs: Variables; outcome: string; conclusion: string }>;
  status: { failed: boolean };
  /** How many composite actions enclose this frame. It is 0 for the job's own steps. */
  depth: number;
}

/** Creates the frame for the job's own steps, and evaluates the `env` of the workflow and the job. */
export function createJobFrame(task: Task, job: RunnerJob, scope: JobScope, interrupted: AbortSignal): Frame {
  const { secrets, vars } = task;
  const needs = Object.entries(task.needs).map(([id, { outputs, result }]): [string, JsonObject] => [
    id,
    { outputs, result: resultName(result) },
  ]);
  const debug = isOn(secrets[STEP_DEBUG] ?? vars[STEP_DEBUG]);
  const status = { failed: false };
  const frame: Frame = {
    scope,
    state: {
      taskId: Number(task.id),
      budget: new Budget(),
      interrupted,
      status,
      env: {},
      path: [],
      debug,
      stepNames: nameSteps(job.steps),
      clones: new Map(),
      prepared: new Map(),
      posts: new Map(),
    },
    contexts: {
      needs: Object.fromEntries(needs),
      secrets,
      vars,
      matrix: job.matrix,
      // The server has already substituted the workflow's inputs in the payload.
      inputs: {},
      strategy: {},
    },
    action: { action_repository: '', action_ref: '' },
    stepName: '',
    files: nameCommandFiles(scope.folders.root),
    env: {},
    defaults: job.defaults,
    steps: {},
    status,
    depth: 0,
  };
  for (const env of job.env) Object.assign(frame.state.env, evaluateMapping('env', env, frame));
  return frame;
}

function isOn(value: string | undefined): boolean {
  return value?.trim().toLowerCase() === 'true';
}

/** Whether a switch such as `ACTIONS_STEP_DEBUG` is `true` in the step's environment. */
export function isSwitchedOn(name: string, { scope, state, env }: Frame): boolean {
  return isOn(env[name] ?? state.env[name] ?? scope.machine.inherited[name]);
}

export function isDebugging(frame: Frame): boolean {
  return frame.state.debug || isSwitchedOn(STEP_DEBUG, frame);
}

/** Returns a result as expressions spell it, such as `success`. */
export function resultName(result: Result): string {
  return ResultSchema.value[result]?.localName.toLowerCase() ?? resultName(Result.FAILURE);
}

/** Builds the contexts, status and functions that an expression sees at this point of the job. */
export function expressionScope(frame: Frame): ExpressionScope {
  const { scope, state, status, steps } = frame;
  const { workspace, eventFile } = scope.folders;
  const cancelled = state.interrupted.aborted;
  const statusName = ({ failed }: Frame['status']): string => {
    if (cancelled) return 'cancelled';
    return failed ? 'failure' : 'success';
  };
  const github = {
    ...githubOfTask(scope),
    // GITHUB_ENV is `github.env`, and so on.
    ...Object.fromEntries(
      Object.entries(frame.files).map(([name, file]) => [name.slice('GITHUB_'.length).toLowerCase(), file]),
    ),
    action: frame.stepName,
    workspace,
    event_path: eventFile,
    action_status: statusName(status),
    ...frame.action,
  };
  const job = { ...jobContext(scope), check_run_id: state.taskId, status: statusName(state.status) };
  const runner = { ...runnerContext(scope), ...(isDebugging(frame) && { debug: '1' }) };
  // Inside a composite action, only the action's own steps decide `success()`. So an action that is called under
  // `always()` runs all its steps after a cancel.
  const halted = cancelled && frame.depth === 0;
  // An exhausted budget is replaced by one that holds only a reserve, so that the steps which run after a failure can
  // still evaluate their expressions.
  if (state.budget.isExhausted) state.budget = new Budget(state.budget.spent);
  const env = { ...state.env, ...frame.env };
  state.budget.spend(Object.keys(env).length * 4);
  return {
    // `steps` is copied because the result of `toJSON` is remembered for each object.
    contexts: { ...frame.contexts, github, env, job, runner, steps: { ...steps } },
    budget: state.budget,
    standing: { success: !halted && !status.failed, failure: !halted && status.failed, cancelled },
    functions: { hashFiles: (...patterns) => hashFiles(workspace, patterns.map(toText)) },
  };
}

export function evaluateText(text: string | undefined, frame: Frame): string {
  return text?.includes('${{') ? interpolate(text, expressionScope(frame)) : (text ?? '');
}

export function evaluateMapping(key: string, mapping: Mapping, frame: Frame): Variables {
  if (typeof mapping !== 'string') {
    return Object.fromEntries(
      Object.entries(mapping).map(([name, text]) => [evaluateText(name, frame), evaluateText(text, frame)]),
    );
  }
  const value = evaluate(mapping, expressionScope(frame)) ?? {};
  if (typeof value !== 'object' || Array.isArray(value))
    throw new InvalidInput(`${key}: ${mapping} does not give a mapping.`);
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => {
      if (item !== null && typeof item === 'object')
        throw new InvalidInput(`${key}.${name} must be text, a number or a boolean.`);
      return [name, String(item ?? '')];
    }),
  );
}

/** Derives a step's own frame, with its name, its command files and its evaluated `env`. */
export function frameForStep(step: Step, frame: Frame): Frame {
  const stepName = frame.state.stepNames.get(step) ?? frame.stepName;
  const stepFrame = { ...frame, stepName, files: nameCommandFiles(frame.scope.folders.root) };
  return { ...stepFrame, env: { ...frame.env, ...evaluateMapping('env', step.env, stepFrame) } };
}

/** Writes the heading of a step to the log, with its details in a collapsed group. */
export function logStepHeading(step: Step, frame: Frame, subject: string, details: string[]): void {
  const { log } = frame.scope;
  log.write(`::group::${evaluateText(step.name, frame) || `Run ${subject}`}`);
  for (const detail of details) log.write(detail.replace(/[^\r\n]+/g, withoutAnnotation));
  log.write('::endgroup::');
}
