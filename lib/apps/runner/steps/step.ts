import type { Result } from '../../../formats/protocol/runner_pb.ts';
import { runAction } from '../actions/action.ts';
import type { Step } from '../payload.ts';
import type { Frame } from './frame.ts';
import { runAsStep, type StepBody } from './lifecycle.ts';
import { runScript } from './script.ts';

/** Runs a `run` or `uses` step if its condition holds, and returns its conclusion. Errors go to the job's log. */
export function runStep(step: Step, frame: Frame, onStart?: () => void): Promise<Result> {
  const body: StepBody = (stepFrame, outputs) =>
    step.uses === undefined ? runScript(step, stepFrame, outputs) : runAction(step, stepFrame, outputs, runStep);
  return runAsStep(step, frame, body, onStart);
}
