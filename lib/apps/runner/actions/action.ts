import { InvalidInput } from '../../../base/errors.ts';
import { COMMANDS_VARIABLE } from '../../../formats/protocol/constants.ts';
import { NO_CONTAINERS, type Step } from '../payload.ts';
import { logStepHeading, type Frame } from '../steps/frame.ts';
import { runInShell } from '../steps/script.ts';
import type { Variables } from '../variables.ts';
import { builtinCall, builtinFor, runBuiltin } from './builtin.ts';
import { runComposite, type StepRunner } from './composite.ts';
import { givenInputs, resolveActionInputs } from './inputs.ts';
import { loadAction, type Action } from './load.ts';
import { runNodeAction, runPre } from './node.ts';
import { parseReference } from './reference.ts';

/** Fetches the actions that a job's steps name, so that a missing one stops it early, and runs their `pre` scripts. */
export async function prepareActions(steps: Step[], frame: Frame): Promise<void> {
  const loaded = new Map<Step, Action>();
  for (const step of steps) {
    const reference = step.uses === undefined ? undefined : parseReference(step.uses);
    if (reference?.kind !== 'remote' && reference?.kind !== 'self') continue;
    if (!builtinFor(reference)) loaded.set(step, await loadAction(step, reference, frame));
  }
  for (const [step, action] of loaded) {
    const { runs } = action.manifest;
    if (runs.using === 'node' && runs.pre) frame.state.prepared.set(step, await runPre({ step, action, runs, frame }));
  }
}

/** Runs a `uses` step. `runStep` runs the steps of a composite action. */
export async function runAction(step: Step, frame: Frame, outputs: Variables, runStep: StepRunner): Promise<void> {
  const { uses = '' } = step;
  const reference = parseReference(uses);
  if (reference.kind === 'docker') return runWithoutImage(step, reference.image, frame, outputs);

  const given = givenInputs(step, frame);
  const details = Object.entries(given).map(([name, value]) => `${name}: ${value}`);
  logStepHeading(step, frame, uses, details);
  const builtin = builtinFor(reference);
  if (builtin && reference.kind === 'remote') {
    Object.assign(outputs, await runBuiltin(builtin, builtinCall(frame.scope, given, reference.ref)));
    return;
  }

  const action = await loadAction(step, reference, frame);
  const { runs, inputs } = action.manifest;
  const declared = Object.keys(inputs ?? {}).map((name) => name.toLowerCase());
  for (const name of Object.keys(given).filter((name) => !declared.includes(name))) {
    frame.scope.log.write(`::warning::${uses} declares no input "${name}".`);
  }
  if (runs.using === 'node') return runNodeAction({ step, action, runs, frame }, outputs);
  const call = { action, steps: runs.steps, inputs: resolveActionInputs(step, action, frame) };
  return runComposite(call, frame, outputs, runStep);
}

/**
 * Runs a `docker://` step on this machine, which is possible only if it came from a Vela pipeline. Such a step carries
 * its commands in a variable.
 */
async function runWithoutImage(step: Step, image: string, frame: Frame, outputs: Variables): Promise<void> {
  const script = frame.env[COMMANDS_VARIABLE];
  logStepHeading(step, frame, `docker://${image}`, script ? [script.trimEnd()] : []);
  if (script === undefined) throw new InvalidInput(`The step needs the image ${image}, and ${NO_CONTAINERS}`);
  frame.scope.log.write(`This runner has no containers: the commands run on its machine, not in the image ${image}.`);
  await runInShell({ script, shell: 'sh', folder: '' }, frame, outputs);
}
