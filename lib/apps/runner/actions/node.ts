import { join } from 'node:path';
import { UserError } from '../../../base/errors.ts';
import { Result } from '../../../formats/protocol/runner_pb.ts';
import type { Variables } from '../environment.ts';
import type { Step } from '../payload.ts';
import { announce, type Frame } from '../steps/frame.ts';
import { runProgram } from '../steps/program.ts';
import { runAsStep } from '../steps/step.ts';
import { resolveActionInputs, type Action } from './action.ts';
import type { NodeRuns } from './manifest.ts';

interface Call {
  step: Step;
  action: Action;
  runs: NodeRuns;
  frame: Frame;
}

/** An action that was not known when the job began, being local or nested, has its `pre` run just before `main`. */
export async function runNodeAction(call: Call, outputs: Variables): Promise<void> {
  const { step, runs, frame } = call;
  let saved = frame.state.prepared.get(step);
  if (!saved) {
    const status = { failed: false };
    saved = await runPre({ ...call, frame: { ...frame, status } });
    if (status.failed) throw new UserError("The action's pre script failed.");
  }
  planPost(call, saved);
  await runFile(runs.main, call, saved, outputs);
}

/** Answers with what the script saved for `main` and `post`. */
export async function runPre(call: Call): Promise<Variables> {
  const saved: Variables = {};
  if ((await runStage('pre', call, saved)) !== Result.SKIPPED) planPost(call, saved);
  return saved;
}

/** Once for each use of an action, as soon as any of its scripts has run. */
function planPost(call: Call, saved: Variables): void {
  const { posts } = call.frame.state;
  if (posts.has(saved)) return;
  // The step's own signal and status are spent by then: what counts is how the job stands.
  posts.set(saved, ({ scope, status, depth }) =>
    runStage('post', { ...call, frame: { ...call.frame, scope, status, depth } }, saved),
  );
}

async function runStage(stage: 'pre' | 'post', call: Call, saved: Variables): Promise<Result> {
  const { step, runs, frame } = call;
  const file = runs[stage];
  if (!file) return Result.SKIPPED;
  const stageStep = { ...step, id: undefined, name: undefined, if: runs[`${stage}-if`] };
  const stepName = frame.state.stepNames.get(step) ?? frame.stepName;
  return runAsStep(stageStep, { ...frame, stepName }, (own, outputs) => {
    announce(stageStep, own, `the ${stage} script of ${step.uses}`, []);
    return runFile(file, { ...call, frame: own }, saved, outputs);
  });
}

/** On the runner's own Node, whichever version the action names. */
function runFile(file: string, { step, action, frame }: Call, saved: Variables, outputs: Variables): Promise<void> {
  const env: Variables = {};
  for (const [name, value] of Object.entries(resolveActionInputs(step, action, frame))) {
    env[`INPUT_${name.replaceAll(' ', '_').toUpperCase()}`] = value;
  }
  for (const [name, value] of Object.entries(saved)) env[`STATE_${name}`] = value;
  const cwd = frame.scope.folders.workspace;
  const program = { command: process.execPath, args: [join(action.folder, file)], cwd, env, outputs, saved };
  return runProgram(program, { ...frame, action: action.facts });
}
