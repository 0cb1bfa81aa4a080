/** JavaScript actions, each of which has a `main` script and may have a `pre` and a `post` script. */
import { join } from 'node:path';
import { UserError } from '../../../base/errors.ts';
import { Result } from '../../../formats/protocol/runner_pb.ts';
import { cacheVariables } from '../cache/variables.ts';
import type { Step } from '../payload.ts';
import { logStepHeading, type Frame } from '../steps/frame.ts';
import { runAsStep } from '../steps/lifecycle.ts';
import { runProgram } from '../steps/program.ts';
import type { Variables } from '../variables.ts';
import { resolveActionInputs } from './inputs.ts';
import type { Action } from './load.ts';
import type { NodeRuns } from './manifest.ts';

interface ActionCall {
  step: Step;
  action: Action;
  runs: NodeRuns;
  frame: Frame;
}

/**
 * Runs the action's `main` script. A local or nested action is not known when the job begins, so its `pre` script runs
 * here, just before `main`.
 */
export async function runNodeAction(call: ActionCall, outputs: Variables): Promise<void> {
  const { step, runs, frame } = call;
  let saved = frame.state.prepared.get(step);
  if (!saved) {
    const status = { failed: false };
    saved = await runPre({ ...call, frame: { ...frame, status } });
    if (status.failed) throw new UserError("The action's pre script failed.");
  }
  queuePost(call, saved);
  await runFile(runs.main, call, saved, outputs);
}

/** Runs the action's `pre` script, if it has one, and returns the state that it saved for `main` and `post`. */
export async function runPre(call: ActionCall): Promise<Variables> {
  const saved: Variables = {};
  if ((await runHook('pre', call, saved)) !== Result.SKIPPED) queuePost(call, saved);
  return saved;
}

/**
 * Queues the `post` script for the end of the job. Each use of an action is queued once, by its first script to run.
 */
function queuePost(call: ActionCall, saved: Variables): void {
  const { posts } = call.frame.state;
  if (posts.has(saved)) return;
  // The step is over when `post` runs, so the script takes the job's signal and status instead of the step's.
  posts.set(saved, ({ scope, status, depth }) =>
    runHook('post', { ...call, frame: { ...call.frame, scope, status, depth } }, saved),
  );
}

async function runHook(hook: 'pre' | 'post', call: ActionCall, saved: Variables): Promise<Result> {
  const { step, runs, frame } = call;
  const file = runs[hook];
  if (!file) return Result.SKIPPED;
  const hookStep = { ...step, id: undefined, name: undefined, if: runs[`${hook}-if`] };
  const stepName = frame.state.stepNames.get(step) ?? frame.stepName;
  return runAsStep(hookStep, { ...frame, stepName }, (hookFrame, outputs) => {
    logStepHeading(hookStep, hookFrame, `the ${hook} script of ${step.uses}`, []);
    return runFile(file, { ...call, frame: hookFrame }, saved, outputs);
  });
}

/** Runs one of the action's scripts on the runner's own Node, whichever version the action names. */
async function runFile(
  file: string,
  { step, action, frame }: ActionCall,
  saved: Variables,
  outputs: Variables,
): Promise<void> {
  const inputs = resolveActionInputs(step, action, frame);
  const env = await cacheVariables(frame, inputs);
  for (const [name, value] of Object.entries(inputs)) {
    env[`INPUT_${name.replaceAll(' ', '_').toUpperCase()}`] = value;
  }
  for (const [name, value] of Object.entries(saved)) env[`STATE_${name}`] = value;
  const cwd = frame.scope.folders.workspace;
  const program = { command: process.execPath, args: [join(action.folder, file)], cwd, env, outputs, saved };
  return runProgram(program, { ...frame, action: action.githubKeys });
}
