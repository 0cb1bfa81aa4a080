/** What every step goes through, whatever it runs: its condition, `env`, time limit and `continue-on-error`. */
import { addAbortListener } from 'node:events';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { Result } from '../../../formats/protocol/runner_pb.ts';
import { isTrue } from '../../../formats/workflow/expressions.ts';
import { MAX_TIMEOUT_MINUTES } from '../../../formats/workflow/limits.ts';
import { interruptionResult, withTimeLimit } from '../interruption.ts';
import type { Step } from '../payload.ts';
import type { Variables } from '../variables.ts';
import { evaluateText, expressionScope, frameForStep, resultName, type Frame } from './frame.ts';

/** What a step runs. It throws if the step fails; what it has put in `outputs` by then still counts. */
export type StepBody = (frame: Frame, outputs: Variables) => Promise<void>;

/**
 * Runs `body` under the step's settings, and returns the step's conclusion. As on GitHub, the outcome is the result
 * before `continue-on-error` is applied, and the conclusion is the result after.
 */
export async function runAsStep(step: Step, frame: Frame, body: StepBody, onStart?: () => void): Promise<Result> {
  const outputs: Variables = {};
  const logError = (error: unknown): Result => {
    frame.scope.log.write(`::error::${errorMessage(error)}`);
    return interruptionResult(error);
  };

  const { stepFrame, errors, shouldRun } = prepareStep(step, frame);
  let outcome: Result = Result.SKIPPED;
  if (shouldRun) {
    onStart?.();
    try {
      if (errors.length > 0) throw errors[0];
      await withStepSignal(step, stepFrame, (signal) =>
        body({ ...stepFrame, scope: { ...stepFrame.scope, signal } }, outputs),
      );
      outcome = Result.SUCCESS;
    } catch (error) {
      outcome = logError(error);
    }
  }

  let conclusion = outcome;
  try {
    if (outcome === Result.FAILURE && continuesOnError(step, stepFrame)) conclusion = Result.SUCCESS;
  } catch (error) {
    logError(error);
  }
  if (conclusion === Result.FAILURE || conclusion === Result.CANCELLED) frame.status.failed = true;
  if (step.id) frame.steps[step.id] = { outputs, outcome: resultName(outcome), conclusion: resultName(conclusion) };
  return conclusion;
}

/**
 * Evaluates the step's `env` and then its condition, which may read that `env`. Errors are returned instead of thrown,
 * because an error in the `env` of a skipped step does not matter. An error in the condition fails the step.
 */
function prepareStep(step: Step, frame: Frame): { stepFrame: Frame; shouldRun: boolean; errors: unknown[] } {
  const errors: unknown[] = [];
  let stepFrame = frame;
  try {
    stepFrame = frameForStep(step, frame);
  } catch (error) {
    errors.push(error);
  }
  try {
    return { stepFrame, errors, shouldRun: !frame.scope.signal.aborted && conditionHolds(step, stepFrame) };
  } catch (error) {
    return { stepFrame, errors: [...errors, error], shouldRun: true };
  }
}

function conditionHolds(step: Step, frame: Frame): boolean {
  return isTrue(step.if, expressionScope(frame));
}

function continuesOnError(step: Step, frame: Frame): boolean {
  if (frame.scope.signal.aborted) return false;
  const text = evaluateText(step['continue-on-error'], frame).trim().toLowerCase();
  if (!['', 'true', 'false'].includes(text))
    throw new InvalidInput(`continue-on-error must be true or false, not "${text}".`);
  return text === 'true';
}

/**
 * Runs `action` with a signal that is aborted when the step must stop. When the job is interrupted, the step's
 * condition is evaluated again and the step stops only if it is now false, so a clean-up under `always()` is not cut
 * short.
 */
async function withStepSignal(step: Step, frame: Frame, action: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const { scope, state } = frame;
  const limit = evaluateText(step['timeout-minutes'], frame).trim();
  const minutes = limit ? Math.min(Number(limit), MAX_TIMEOUT_MINUTES) : undefined;
  if (minutes !== undefined && !(minutes > 0))
    throw new InvalidInput(`timeout-minutes must be a number above 0, not "${limit}".`);

  const stop = new AbortController();
  const listener = addAbortListener(state.interrupted, () => {
    try {
      if (conditionHolds(step, frame)) return;
    } catch {
      // A condition that cannot be evaluated does not hold.
    }
    stop.abort(state.interrupted.reason);
  });
  try {
    const signal = AbortSignal.any([scope.signal, stop.signal]);
    await withTimeLimit({ subject: 'step', minutes, clock: scope.machine.clock, signal }, action);
  } finally {
    listener[Symbol.dispose]();
  }
}
