import { InvalidInput, UserError } from '../../../base/errors.ts';
import type { Step } from '../payload.ts';
import { evaluateText, type Frame } from '../steps/frame.ts';
import type { Variables } from '../variables.ts';
import type { Action } from './load.ts';

const MAX_NESTING = 10;

/** A composite action's steps may use actions in turn, so the function that runs a step is passed in. */
export type StepRunner = (step: Step, frame: Frame) => Promise<unknown>;

/** Runs a composite action's steps in a frame of their own, and then evaluates the action's outputs. */
export async function runComposite(
  { action, steps, inputs }: { action: Action; steps: Step[]; inputs: Variables },
  caller: Frame,
  outputs: Variables,
  runStep: StepRunner,
): Promise<void> {
  if (caller.depth >= MAX_NESTING) {
    throw new InvalidInput(`Composite actions are nested more than ${MAX_NESTING} deep. Does one use itself?`);
  }
  const frame: Frame = {
    ...caller,
    // As on GitHub, an action sees a secret only as an input, and the job's `defaults` do not apply to it.
    contexts: { ...caller.contexts, inputs, secrets: {} },
    defaults: {},
    action: action.githubKeys,
    actionRepo: action.repo,
    steps: {},
    status: { failed: false },
    depth: caller.depth + 1,
  };
  for (const step of steps) await runStep(step, frame);
  for (const [name, output] of Object.entries(action.manifest.outputs ?? {})) {
    outputs[name] = evaluateText(output?.value, frame);
  }
  caller.scope.signal.throwIfAborted();
  if (frame.status.failed) throw new UserError('A step of the action failed.');
}
