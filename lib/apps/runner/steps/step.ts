import { addAbortListener } from 'node:events';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { Result } from '../../../formats/protocol/runner_pb.ts';
import { isTrue } from '../../../formats/workflow/expressions.ts';
import { MAX_TIMEOUT_MINUTES } from '../../../formats/workflow/limits.ts';
import { runAction } from '../actions/action.ts';
import type { Variables } from '../environment.ts';
import { interruptionResult, withTimeLimit } from '../interruption.ts';
import type { Step } from '../payload.ts';
import { evaluateText, expressionScope, frameForStep, stepTitle, type Frame } from './frame.ts';
import { runScript } from './script.ts';

/** Throws if the step fails. What it has put in `outputs` by then still counts. */
type Work = (frame: Frame, outputs: Variables) => Promise<void>;

/** Runs a step if its condition holds, and answers with its conclusion. Whatever goes wrong ends up in the log. */
export function runStep(step: Step, frame: Frame, onStart?: () => void): Promise<Result> {
  const work: Work = (own, outputs) =>
    step.uses === undefined ? runScript(step, own, outputs) : runAction(step, own, outputs);
  return runAsStep(step, frame, work, onStart);
}

/** Gives `work` the condition, `env`, time limit and `continue-on-error` of a step. */
export async function runAsStep(step: Step, frame: Frame, work: Work, onStart?: () => void): Promise<Result> {
  const outputs: Variables = {};
  const report = (error: unknown): Result => {
    frame.scope.log.write(`::error::${errorMessage(error)}`);
    return interruptionResult(error);
  };

  const { own, faults, wanted } = admit(step, frame);
  let outcome: Result = Result.SKIPPED;
  if (wanted) {
    onStart?.();
    try {
      if (faults.length > 0) throw faults[0];
      await whileWanted(step, own, (signal) => work({ ...own, scope: { ...own.scope, signal } }, outputs));
      outcome = Result.SUCCESS;
    } catch (error) {
      outcome = report(error);
    }
  }

  let conclusion = outcome;
  try {
    if (outcome === Result.FAILURE && mayFail(step, own)) conclusion = Result.SUCCESS;
  } catch (error) {
    report(error);
  }
  if (conclusion === Result.FAILURE || conclusion === Result.CANCELLED) frame.status.failed = true;
  if (step.id) frame.steps[step.id] = { outputs, outcome: stepTitle(outcome), conclusion: stepTitle(conclusion) };
  return conclusion;
}

/** A condition may read the step's `env`, but a fault in that matters only if the step is to run. */
function admit(step: Step, frame: Frame): { own: Frame; wanted: boolean; faults: unknown[] } {
  const faults: unknown[] = [];
  const attempt = <T>(action: () => T, fallback: T): T => {
    try {
      return action();
    } catch (error) {
      faults.push(error);
      return fallback;
    }
  };
  const own = attempt(() => frameForStep(step, frame), frame);
  return { own, faults, wanted: !frame.scope.signal.aborted && attempt(() => holds(step, own), true) };
}

function holds(step: Step, frame: Frame): boolean {
  return isTrue(step.if, expressionScope(frame));
}

function mayFail(step: Step, frame: Frame): boolean {
  if (frame.scope.signal.aborted) return false;
  const text = evaluateText(step['continue-on-error'], frame).trim().toLowerCase();
  if (!['', 'true', 'false'].includes(text))
    throw new InvalidInput(`continue-on-error must be true or false, not "${text}".`);
  return text === 'true';
}

/** When the job is interrupted the condition is asked again, so that a clean-up under `always()` is not cut short. */
async function whileWanted(step: Step, frame: Frame, action: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const { scope, state } = frame;
  const limit = evaluateText(step['timeout-minutes'], frame).trim();
  const minutes = limit ? Math.min(Number(limit), MAX_TIMEOUT_MINUTES) : undefined;
  if (minutes !== undefined && !(minutes > 0))
    throw new InvalidInput(`timeout-minutes must be a number above 0, not "${limit}".`);

  const unwanted = new AbortController();
  const listener = addAbortListener(state.interrupted, () => {
    try {
      if (holds(step, frame)) return;
    } catch {
      // A condition that cannot be evaluated does not hold.
    }
    unwanted.abort(state.interrupted.reason);
  });
  try {
    const signal = AbortSignal.any([scope.signal, unwanted.signal]);
    await withTimeLimit({ subject: 'step', minutes, clock: scope.machine.clock, signal }, action);
  } finally {
    listener[Symbol.dispose]();
  }
}
