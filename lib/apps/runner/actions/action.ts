import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { COMMANDS_VARIABLE } from '../../../formats/protocol/constants.ts';
import { builtinFor } from '../builtins/index.ts';
import type { Variables } from '../environment.ts';
import { NO_CONTAINERS, type Step } from '../payload.ts';
import { announce, evaluateMapping, type ActionRepo, type Frame } from '../steps/frame.ts';
import { runInShell } from '../steps/script.ts';
import { cloneAction, cloneWorkflowRepo } from './clone.ts';
import { runComposite } from './composite.ts';
import { readManifest, type Manifest } from './manifest.ts';
import { runNodeAction, runPre } from './node.ts';
import { parseReference, type ActionReference } from './reference.ts';

export interface Action {
  folder: string;
  /** Missing for an action from the workspace. */
  repo: ActionRepo | undefined;
  manifest: Manifest;
  /** What `github` says while it runs. */
  facts: Variables;
}

/** Fetches the actions that a job's steps name, so that a missing one stops it early, and runs their `pre` scripts. */
export async function prepareActions(steps: Step[], frame: Frame): Promise<void> {
  const loaded = new Map<Step, Action>();
  for (const step of steps) {
    const reference = step.uses === undefined ? undefined : parseReference(step.uses);
    if (reference?.kind !== 'remote' && reference?.kind !== 'self') continue;
    if (!builtinFor(reference)) loaded.set(step, await load(step, reference, frame));
  }
  for (const [step, action] of loaded) {
    const { runs } = action.manifest;
    if (runs.using === 'node' && runs.pre) frame.state.prepared.set(step, await runPre({ step, action, runs, frame }));
  }
}

export async function runAction(step: Step, frame: Frame, outputs: Variables): Promise<void> {
  const { uses = '' } = step;
  const reference = parseReference(uses);
  if (reference.kind === 'docker') return runWithoutImage(step, reference.image, frame, outputs);

  const given = givenInputs(step, frame);
  const details = Object.entries(given).map(([name, value]) => `${name}: ${value}`);
  announce(step, frame, uses, details);
  const builtin = builtinFor(reference);
  if (builtin && reference.kind === 'remote') {
    Object.assign(outputs, await builtin(given, frame.scope, reference.ref));
    return;
  }

  const action = await load(step, reference, frame);
  const { runs, inputs } = action.manifest;
  const declared = Object.keys(inputs ?? {}).map((name) => name.toLowerCase());
  for (const name of Object.keys(given).filter((name) => !declared.includes(name))) {
    frame.scope.log.write(`::warning::${uses} declares no input "${name}".`);
  }
  if (runs.using === 'node') return runNodeAction({ step, action, runs, frame }, outputs);
  return runComposite({ action, steps: runs.steps, inputs: resolveActionInputs(step, action, frame) }, frame, outputs);
}

/** By lower-case name. As on GitHub, `required` is left to the action to enforce. */
export function resolveActionInputs(step: Step, { manifest, facts }: Action, frame: Frame): Variables {
  const given = givenInputs(step, frame);
  const defaults = Object.entries(manifest.inputs ?? {})
    .map(([name, input]): [string, string] => [name.toLowerCase(), input?.default ?? ''])
    .filter(([name]) => !Object.hasOwn(given, name));
  return { ...evaluateMapping('inputs', Object.fromEntries(defaults), { ...frame, action: facts }), ...given };
}

function givenInputs(step: Step, frame: Frame): Variables {
  const entries = Object.entries(evaluateMapping('with', step.with, frame));
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
}

async function load(
  step: Step,
  reference: Exclude<ActionReference, { kind: 'docker' }>,
  frame: Frame,
): Promise<Action> {
  let repo: ActionRepo | undefined;
  if (reference.kind === 'remote') {
    repo = { folder: await cloneAction(reference, frame), repository: reference.repository, ref: reference.ref };
  } else if (reference.kind === 'self') {
    repo = frame.actionRepo ?? (await cloneWorkflowRepo(frame));
  }
  const folder = join(repo?.folder ?? frame.scope.folders.workspace, reference.path);
  const facts = { action_path: folder, action_repository: repo?.repository ?? '', action_ref: repo?.ref ?? '' };
  return { folder, repo, facts, manifest: await readManifest(folder, step.uses ?? '') };
}

/** A step of a Vela pipeline carries its commands in a variable, so they can run where its image cannot. */
async function runWithoutImage(step: Step, image: string, frame: Frame, outputs: Variables): Promise<void> {
  const script = frame.env[COMMANDS_VARIABLE];
  announce(step, frame, `docker://${image}`, script ? [script.trimEnd()] : []);
  if (script === undefined) throw new InvalidInput(`The step needs the image ${image}, and ${NO_CONTAINERS}`);
  frame.scope.log.write(`This runner has no containers: the commands run on its machine, not in the image ${image}.`);
  await runInShell({ script, shell: 'sh', folder: '' }, frame, outputs);
}
