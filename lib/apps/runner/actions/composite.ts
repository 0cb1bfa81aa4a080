import { InvalidInput, UserError } from '../../../base/errors.ts';
import type { Variables } from '../environment.ts';
import type { Step } from '../payload.ts';
import { evaluateText, type Frame } from '../steps/frame.ts';
import { runStep } from '../steps/step.ts';
import type { Action } from './action.ts';

const MAX_NESTING = 10;

export async function runComposite(
  { action, steps, inputs }: { action: Action; steps: Step[]; inputs: Variables },
  caller: Frame,
  outputs: Variables,
): Promise<void> {
  if (caller.depth >= MAX_NESTING) {
    throw new InvalidInput(`Composite actions are nested more than ${MAX_NESTING} deep. Does one use itself?`);
  }
  const frame: Frame = {
    ...caller,
    // As on GitHub, an action gets a secret only by being handed it, and the job's `defaults` are not its own.
    contexts: { ...caller.contexts, inputs, secrets: {} },
    defaults: {},
    action: action.facts,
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
